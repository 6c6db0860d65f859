"""Whole commands, first with an empty cache and then repeated."""

import tempfile

from benchmarks.harness import process, row, seconds

PLACE = "--depth-um 2 --orbit 550km,98deg --shield 1g/cm2"
COMMANDS = {
    "fit": "fit examples/runs.csv",
    "rate --weibull": f"rate --weibull 1e-5,5,20,1.5 {PLACE}",
    "rate --runs": f"rate --runs examples/runs.csv {PLACE}",
    "rate --runs --plot": (
        f"rate --runs examples/good_runs.csv {PLACE} --years 7 --plot CACHE/rate.png"
    ),
    "fluence": f"fluence --survival 0.99 --years 7 --onset 1 --width 5 --shape 1 {PLACE}",
    "plan": f"plan examples/runs.csv --max-rate 2e-5 --beams examples/beams.csv {PLACE}",
}


def main():
    def best(*arguments, **environment):
        return min(process(*arguments, **environment)[0] for _ in range(5))

    row("`jaxsee --help`", seconds(best("-m", "jaxsee", "--help")))
    for name, command in COMMANDS.items():
        with tempfile.TemporaryDirectory() as cache:
            arguments = (
                "-m",
                "jaxsee",
                *(word.replace("CACHE", cache) for word in command.split()),
            )
            first, again = (
                process(*arguments, JAXSEE_CACHE_DIR=cache)[0],
                best(*arguments, JAXSEE_CACHE_DIR=cache),
            )
        base = best("-c", "import jax")
        figure = (
            f"{seconds(again - base)} over `import jax` ({seconds(base)}); {seconds(first)} with "
            "an empty cache"
        )
        row(f"`jaxsee {name}`, repeated", figure)
