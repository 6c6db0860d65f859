"""How often the true rate lies under the 90 % bound, in synthetic campaigns."""

import jax
import numpy as np

import jaxsee as see
from benchmarks.harness import row

LETS = np.array([1.3, 3.3, 5.7, 9.9, 20.4, 32.4, 46.1, 62.5])
VOLUME = see.SensitiveVolume(depth_um=1.0)
# Narrower than the default in σsat and onset, so that most draws give a campaign with events.
PRIOR = see.Prior(sigma_min=1e-7, sigma_max=1e-3, onset_max=30.0)
FIXED = {
    "a fixed truth, about 1,900 events": (see.Weibull(5e-5, 2.5, 15.0, 1.5), 1e7),
    "a fixed truth, onset between two runs": (see.Weibull(5e-5, 15.0, 10.0, 2.0), 1e7),
    "few counts, about 20 events": (see.Weibull(5e-5, 2.5, 15.0, 1.5), 1e5),
    "no saturation, W = 200": (see.Weibull(5e-4, 2.5, 200.0, 1.5), 1e7),
    "not Weibull: a step": (see.Step(5e-5, 7.5), 1e7),
    "not Weibull: two plateaus": (
        see.WeibullSum([see.Weibull(1e-6, 1.0, 2.0, 2.0), see.Weibull(5e-5, 18.0, 12.0, 2.0)]),
        1e7,
    ),
}


def coverage(truths, fluence, prior, campaigns, seed=0):
    """The share covered, and the shares warned of a poor sample size and of a misfit.

    Campaigns with no event are passed over. That depends on the data alone, so it leaves a
    posterior calibrated.
    """
    table = see.rate_table(see.space_environment("interplanetary", 1.0).ions, VOLUME)
    random, covered, warned = np.random.default_rng(seed), [], []
    for truth in truths:
        events = random.poisson(fluence * np.asarray(truth(LETS)))
        if events.any():
            posterior = see.weibull_posterior(
                see.Runs(LETS, fluence, events), prior=prior, key=len(covered)
            )
            covered.append(
                float(table.rate(truth)) <= np.quantile(table.rate(posterior.curves), 0.9)
            )
            told = " ".join(posterior.warnings)
            warned.append(["effective sample size" in told, "No Weibull" in told])
        if len(covered) == campaigns:
            break
    assert len(covered) == campaigns
    return np.mean(covered), *np.mean(warned, axis=0)


def from_prior(prior, campaigns):
    drawn = np.array(jax.tree.leaves(prior.sample(jax.random.key(0), 20 * campaigns)))
    return coverage((see.Weibull(*values) for values in drawn.T), 1e7, prior, campaigns)


def main():
    jax.config.update("jax_enable_x64", True)
    figures = "{:.1%}; warned of sample size {:.1%}, of misfit {:.1%}".format
    for name, prior in (("the default prior", see.Prior()), ("a narrower prior", PRIOR)):
        row(
            f"Coverage of the 90 % bound, 500 truths from {name}",
            figures(*from_prior(prior, 500)),
            "87 to 93 %",
        )
    for name, (truth, fluence) in FIXED.items():
        row(
            f"The same, 200 campaigns, {name}",
            figures(*coverage([truth] * 220, fluence, see.Prior(), 200)),
        )
