"""Every public name, by topic. mkdocstrings fills in the lines that start with three colons."""

import inspect
import re

import jaxsee
from docs.generate.markdown import summary, table

_INTRODUCTION = """\
# Python

The names on these pages are public, and all others are private. `help(jaxsee.Weibull)` shows
the same text in Python. The examples that name a file in `examples/` run from the root of a
clone.

LET is in MeV·cm²/mg, energy in MeV, cross section in cm², fluence in cm⁻², flux in cm⁻² day⁻¹
over the whole sky, and rate per day. A year has 365.25 days. Any other quantity has its unit in
its name."""

_TYPES = """\
## Types

A type checker such as mypy follows these types. You need not import them.

| Type | What it stands for |
|---|---|
| `ArrayLike` | A number, a NumPy or JAX array, a list, or a pandas column. Most arguments take it |
| `Array` | A JAX array. Most results are one, also where they are a single number |
| `Vector` | A JAX or a NumPy array |
| `Real` | One of those, or a plain number |
| `Float[Array, "steps"]` | An array with named axes, in the notation of jaxtyping |
| `Converted[Real]` | A field that is given as any `ArrayLike`, and is read back as a `Real` |
| `Key` | A seed, or a JAX random key |

A request takes text as well as numbers, so its fields are checked when it is made, and not by
mypy."""

_OWN_MEMBERS_ONLY = "\n    options:\n      inherited_members: false"

# The title of each page, and the modules whose names it holds. The first that matches counts.
_TOPICS = {
    "jobs": ("Jobs", ("jobs.base", "notes", "errors")),
    "files": ("Files", ("io", "jobs.mission.file", "report.outputs")),
    "curves": ("Curves and fits", ("curves", "fit", "poisson")),
    "planning": ("Test planning", ("planning", "prediction.survival", "environment.beam")),
    "tracks": (
        "Tracks, dose and damage",
        (
            "environment.track",
            "prediction.track",
            "environment.dose",
            "environment.damage",
            "environment.fluences",
        ),
    ),
    "environment": ("Environments", ("environment", "spectra")),
    "rates": ("Rates", ("rate", "prediction")),
    "parts": ("Parts lists", ("system",)),
    "ground": ("Memories and logic", ("ground", "logic")),
    "plots": ("Plots", ("report",)),
    "batches": ("Sweeps and hosts", ("batching", "cluster")),
}


def _topic_of(value):
    module = value.__module__.removeprefix("jaxsee.")
    if module.endswith("_job"):
        return "jobs"
    return next(topic for topic, (_, modules) in _TOPICS.items() if module.startswith(modules))


def _by_topic():
    topics = {topic: {} for topic in _TOPICS}
    for package in (jaxsee.jobs, jaxsee):
        for name in sorted(package.__all__, key=str.lower):
            if callable(value := getattr(package, name)):
                topics[_topic_of(value)][f"{package.__name__}.{name}"] = value
    return topics


def _topic_page(title, names):
    """The functions come first, since the classes are mostly what those take and give."""
    ordered = sorted(names, key=lambda name: inspect.isclass(names[name]))
    yield f"# {title}"
    rows = (
        [f"[`{name.removeprefix('jaxsee.')}`](#{name})", summary(names[name])] for name in ordered
    )
    yield table(["Name", "Purpose"], rows)
    for name in ordered:
        of_one_job = re.fullmatch(r"jaxsee\.jobs\.(\w+)(Request|Result)", name)
        yield f"::: {name}" + (_OWN_MEMBERS_ONLY if of_one_job else "")
        if of_one_job and of_one_job[2] == "Request":
            command = of_one_job[1].lower()
            yield f"Its fields are the flags of [`jaxsee {command}`](commands.md#{command})."


def pages():
    topics = _by_topic()
    rows = (
        [
            f"[{_TOPICS[topic][0]}]({topic}.md)",
            ", ".join(
                f"`{name.removeprefix('jaxsee.')}`"
                for name, value in names.items()
                if not inspect.isclass(value)
            ),
        ]
        for topic, names in topics.items()
    )
    index = [_INTRODUCTION, table(["Page", "Functions"], rows), _TYPES]
    of_topics = {f"{name}.md": _topic_page(_TOPICS[name][0], topics[name]) for name in topics}
    return {"python.md": index, **of_topics}
