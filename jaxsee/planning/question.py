"""What is asked between two runs of a beam test, and the form of the answer."""

import dataclasses
from typing import Literal

from jaxsee._core.display import Tabular
from jaxsee.curves import Weibull
from jaxsee.fit.posterior import Posterior
from jaxsee.fit.runs import Runs
from jaxsee.notes import Note
from jaxsee.planning.next_run import NextRun, Settings
from jaxsee.prediction.rate_model import RateModel
from jaxsee.prediction.uncertainty import RateDistribution

Verdict = Literal["met", "failed", "open"]


@dataclasses.dataclass(frozen=True)
class Question:
    """``floor`` is the lowest onset considered, and ``shape`` the curve assumed for clean runs."""

    runs: Runs
    model: RateModel
    limit: float
    risk: float
    die_cm2: float
    floor: float
    shape: Weibull | None
    saturated: bool
    calibration_error: float
    settings: Settings | None
    overhead_hours: float
    shift_hours: float
    max_fluence: float

    @property
    def bits(self) -> float:
        return 1.0 if self.runs.bits is None else float(self.runs.bits[-1])

    @property
    def top(self) -> float:
        return float(self.runs.effective_let.max())


@dataclasses.dataclass(frozen=True)
class OnsetTrade:
    """What knowing more of the onset would save, while the runs are clean.

    Attributes:
        onset: A LET in MeV·cm²/mg that the onset may be known to lie above.
        run: The run that is then left, or ``None`` if none is.
        settling_run: The run that shows that much of the onset, if it stays clean.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> clean = see.Runs(let=[9.9, 32.4], fluence=[2e6, 3e5], events=[0, 0])
        >>> volume, beams = see.SensitiveVolume(depth_um=2.0), [see.Beam("Xe", 62.5, 3e3)]
        >>> plan = see.plan_campaign(clean, space, volume, limit=1e-5, beams=beams)
        >>> trade = plan.onset_trades[0]
        >>> print(f"above LET {trade.onset:.0f}, {trade.run.fluence:.1e} ions/cm² are left")
        above LET 5, 1.6e+06 ions/cm² are left
    """

    onset: float
    run: NextRun | None
    settling_run: NextRun


@dataclasses.dataclass(frozen=True)
class CampaignPlan(Tabular):
    """The verdict on the runs so far, and the runs to make. ``plan_campaign`` gives it.

    Attributes:
        verdict: ``met``, ``failed``, or ``open`` while the runs allow both.
        reason: Why, in words.
        limit_per_day: The most events per day that are allowed.
        next_run: The first run of the ``shift``, if there is one.
        met_if_saturated: Whether an open verdict lacks only the assumption that σ is level above
            the runs.
        rate_bound_per_day: For clean runs, the highest rate that they allow if σ is level above
            them. For proton runs, the highest proton rate that they allow.
        onset_bound: For clean runs, the LET in MeV·cm²/mg below which a failing part has no onset.
        rate: For runs with events, the distribution of the rate.
        posterior: For runs with events, the curves that fit them.
        assumptions: What the numbers take for granted.
        warnings: Where the numbers may mislead. Read them first.
        events_ruled_out: For clean runs, a curve that would have given this many events is ruled
            out.
        shift: All the runs that are planned.
        shift_hours: Their time in hours, with a change-over before each.
        onset_trades: For clean runs, what knowing more of the onset would save.

    Examples:
        >>> import jaxsee as see
        >>> space = see.space_environment("geo", shield_g_cm2=1.0)
        >>> clean = see.Runs(let=[9.9, 32.4], fluence=[2e6, 3e5], events=[0, 0])
        >>> volume, beams = see.SensitiveVolume(depth_um=2.0), [see.Beam("Xe", 62.5, 3e3)]
        >>> plan = see.plan_campaign(clean, space, volume, limit=1e-5, beams=beams)
        >>> print(plan.reason)
        No events so far, but the runs still allow 0.00022 events a day.
    """

    verdict: Verdict
    reason: str
    limit_per_day: float
    next_run: NextRun | None = None
    met_if_saturated: bool = False
    rate_bound_per_day: float | None = None
    onset_bound: float | None = None
    rate: RateDistribution | None = None
    posterior: Posterior | None = dataclasses.field(default=None, repr=False)
    assumptions: tuple[Note, ...] = ()
    warnings: tuple[Note, ...] = ()
    events_ruled_out: float | None = None
    shift: tuple[NextRun, ...] = ()
    shift_hours: float = 0.0
    onset_trades: tuple[OnsetTrade, ...] = ()

    def with_shift(self, runs: list[NextRun], overhead_hours: float) -> "CampaignPlan":
        """This plan with other runs.

        Args:
            runs: The runs, in their order.
            overhead_hours: The change-over before each, in hours.

        Returns:
            A copy with its ``next_run``, ``shift`` and ``shift_hours`` set.
        """
        hours = sum((run.hours + overhead_hours for run in runs), 0.0)
        first = next(iter(runs), None)
        return dataclasses.replace(self, next_run=first, shift=tuple(runs), shift_hours=hours)

    def table(self) -> list[dict[str, object]]:
        rows: dict[str, object] = {"verdict": self.verdict, "because": self.reason}
        if self.next_run:
            rows |= {f"next run: {name}": value for name, value in vars(self.next_run).items()}
        return [{"item": name, "value": value} for name, value in rows.items()]
