import numpy as np

import jaxsee as see
from tests.helpers import close, refuses

GRID = np.geomspace(0.1, 100, 7)
BETWEEN = np.array([0.13, 2.2, 47.0])


def test_a_coarse_power_law_integrates_exactly(precision):
    spectrum = see.LetSpectrum.from_differential(GRID, 5 * GRID**-3.0)
    close(spectrum.integral(BETWEEN), 2.5 * (BETWEEN**-2.0 - 1e-4), 1e-4)


def test_a_power_law_differentiates_exactly(precision):
    close(see.LetSpectrum(GRID, GRID**-2.0).differential(BETWEEN), 2 * BETWEEN**-3.0, 1e-5)


def test_flux_is_level_below_the_grid_and_zero_above():
    close(see.LetSpectrum(GRID, GRID**-2.0).integral([0.0, 101.0]), [100.0, 0.0])


def test_bad_spectra_are_refused():
    with refuses("cannot rise"):
        see.LetSpectrum([1, 2, 3], [1, 2, 0])
    with refuses("rise strictly"):
        see.LetSpectrum([1, 1, 3], [3, 2, 0])
    with refuses("flux"):
        see.ProtonSpectrum.from_differential([1, 2], [1, np.nan])
