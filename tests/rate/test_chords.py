import numpy as np
import pytest

import jaxsee as see
from tests.helpers import close
from tests.rate.rays import cast_rays

BOXES = [(1, 1, 1), (3, 2, 1), (50, 50, 1), (1000, 10, 1), (1, 1, 40), (1e4, 1e4, 1)]


@pytest.mark.parametrize("box", BOXES)
def test_the_mean_chord_is_four_volumes_over_the_surface(box, precision):
    x, y, z = box
    length = np.append(0, np.geomspace(1e-4, np.linalg.norm(box), 40_000))
    mean = np.trapezoid(np.asarray(see.chord_survival(length, *box), float), length)
    close(mean, 2 * x * y * z / (x * y + y * z + z * x), 1e-4)


@pytest.mark.parametrize("box", BOXES[:5])
def test_the_distribution_is_that_of_cast_rays(box):
    chords = cast_rays(box, 400_000)
    levels = np.array([0.02, 0.2, 0.5, 0.8, 0.98])
    close(see.chord_survival(np.quantile(chords, levels), *box), 1 - levels, 0, atol=3e-3)
