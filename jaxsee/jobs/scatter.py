"""What a posterior found beyond one Weibull and Poisson counts, for the results that show it."""

from __future__ import annotations

from collections.abc import Iterator

import jaxsee as see
from jaxsee._core.display import Block

_SCATTERS = {
    "run": "from run to run",
    "part_sigma": "between parts, in σ",
    "part_let": "between parts, in {axis}",
}


def scatter_record(posterior: see.Posterior | None, confidence: float) -> dict[str, object]:
    if posterior is None:
        return dict.fromkeys(("scatter", "parts_tested", "two_weibull_share", "two_weibulls"))
    two = posterior.two_weibulls()
    return {
        "scatter": posterior.scatter_intervals(confidence),
        "parts_tested": posterior.runs._part_count,
        "two_weibull_share": posterior.two_weibull_share,
        "two_weibulls": two and two.terms,
    }


def scatter_blocks(posterior: see.Posterior, confidence: float) -> Iterator[Block]:
    from jaxsee.fit.scatter_notes import per_cent

    runs = posterior.runs
    for name, interval in posterior.scatter_intervals(confidence).items():
        yield f"Scatter {_SCATTERS[name].format(axis=runs.axis_name)}: {per_cent(interval)}."
    if runs._part_count > 1:
        yield f"The posterior is for another part of the lot of the {runs._part_count} tested."
    if two := posterior.two_weibulls():
        yield "No Weibull fits, so the posterior holds sums of two. This one is typical:"
        yield [{"term": number} | vars(term) for number, term in enumerate(two.terms, 1)]
