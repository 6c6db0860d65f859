"""Results as strict JSON."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain_data(value: object) -> Any:
    """Only what strict JSON holds: an infinite or undefined number becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if dataclasses.is_dataclass(value):
        return plain_data(vars(value))
    return plain_data(np.asarray(value).tolist())


def json_text(record: Mapping[str, object]) -> str:
    return json.dumps(plain_data(record), indent=2, allow_nan=False)
