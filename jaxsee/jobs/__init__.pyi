# The public names. Type checkers read this list, and `__init__.py` loads from it.

from .assess_job import AssessRequest as AssessRequest
from .assess_job import AssessResult as AssessResult
from .assess_job import assess as assess
from .base import Request as Request
from .base import Result as Result
from .environment_job import EnvironmentRequest as EnvironmentRequest
from .environment_job import EnvironmentResult as EnvironmentResult
from .environment_job import environment as environment
from .fit_job import FitRequest as FitRequest
from .fit_job import FitResult as FitResult
from .fit_job import fit as fit
from .fluence_job import FluenceRequest as FluenceRequest
from .fluence_job import FluenceResult as FluenceResult
from .fluence_job import fluence as fluence
from .logic_job import LogicRequest as LogicRequest
from .logic_job import LogicResult as LogicResult
from .logic_job import logic as logic
from .memory_job import MemoryRequest as MemoryRequest
from .memory_job import MemoryResult as MemoryResult
from .memory_job import memory as memory
from .plan_job import PlanRequest as PlanRequest
from .plan_job import PlanResult as PlanResult
from .plan_job import plan as plan
from .rate_job import RateRequest as RateRequest
from .rate_job import RateResult as RateResult
from .rate_job import rate as rate
