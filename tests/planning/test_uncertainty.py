import numpy as np
import pytest

import jaxsee as see
from tests.helpers import EXAMPLES, central_differences, close

VOLUME = see.SensitiveVolume(depth_um=1.0)


@pytest.fixture(scope="module")
def posterior():
    return see.weibull_posterior(see.read_runs(EXAMPLES / "runs.csv"))


def test_the_distribution_is_that_of_each_curves_rate(posterior, space):
    curves, found = posterior.curves, see.rate_distribution(posterior, space, VOLUME)
    rates = see.heavy_ion_rate(curves, space.ions, VOLUME) + see.proton_rate(
        see.estimate_proton_curve(curves), space.protons
    )
    close(
        [found.mean, found.median, found.p90, found.p95, found.p99],
        [rates.mean(), *np.quantile(rates, [0.5, 0.9, 0.95, 0.99])],
        1e-4,
    )


def test_the_spreads_are_lognormal_factors(posterior, space):
    def logs(**options):
        return np.log(
            see.rate_distribution(posterior, space, VOLUME, protons=False, **options).samples
        )

    plain = logs()
    close((logs(environment_spread=2.0) - plain).std(), np.log(2), 0.03)
    deeper = see.heavy_ion_rate(posterior.curves, space.ions, see.SensitiveVolume(depth_um=1.1))
    close(
        (logs(depth_spread=1.1) - plain).std(), np.sqrt(np.mean((np.log(deeper) - plain) ** 2)), 0.1
    )


def test_elasticities_against_finite_differences(ions):
    def log_rate(values):
        return np.log(
            see.heavy_ion_rate(
                see.Weibull(*values[:4]), ions, see.SensitiveVolume(depth_um=values[4])
            )
        )

    point = np.array([4e-5, 6.0, 25.0, 1.6, 1.0])
    found = see.rate_elasticities(see.Weibull(*point[:4]), ions, VOLUME)
    close(
        [found[name] for name in ("sigma_sat", "onset", "width", "shape", "depth_um")],
        point * central_differences(log_rate, point, 1e-6),
        1e-3,
    )
    assert list(found) == sorted(found, key=lambda name: -abs(found[name]))
