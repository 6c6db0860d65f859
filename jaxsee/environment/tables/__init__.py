"""Model coefficients and spectra. docs/models.md says where each table comes from."""

import functools
from importlib import resources

import numpy as np


@functools.cache
def table(name: str) -> np.ndarray:
    with resources.files(__name__).joinpath(f"{name}.csv").open() as stream:
        return np.loadtxt(stream, delimiter=",", skiprows=1)


@functools.cache
def mass_numbers() -> np.ndarray:
    """A for Z = 1 to 92."""
    return np.append(table("gcr_iso15390_z1_28")[:, 1], table("gcr_ratio_to_fe_z29_92")[:, 1])
