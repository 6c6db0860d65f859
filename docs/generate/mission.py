"""Every key of a mission file, and every prior that it can change."""

from docs.generate.markdown import field_cells, plain, table
from jaxsee import PartPriors
from jaxsee.jobs.mission import keys

_INTRODUCTION = """\
# Mission keys

These are the keys of a [mission file](../formats.md#mission-files) of format 1. Where a key has
two names, the file takes either."""

# The heading of each table of the file, its keys, and where it stands.
_TABLES = (
    ("The top of the file", keys.MissionKeys, "These keys stand before any table."),
    ("The environment", keys.EnvironmentKeys, "These keys stand in the table `[environment]`."),
    ("A phase", keys.SegmentKeys, "Each entry of `environment.phases` has these keys."),
    ("The geometry", keys.GeometryKeys, "These keys stand in the table `[geometry]`."),
    (
        "A part",
        keys.PartKeys,
        "These keys stand in each `[[parts]]`. They are also the columns of a parts list.",
    ),
    ("An assembly", keys.AssemblyKeys, "These keys stand in each `[[assemblies]]`."),
    ("A planned test", keys.PlannedTestKeys, "These keys stand in each `[[planned_tests]]`."),
    (
        "A table with options",
        keys.RunsKeys,
        "`runs` and `proton_runs` take a path, or a table of these keys. `parts_list` takes `file` "
        "and the options from `where` on, and `environment.table` takes those options alone.",
    ),
)


def _key_row(field):
    names = ", ".join(f"`{name}`" for name in (field.name, field.also) if name)
    return names, *field_cells(field)


def _priors():
    priors = PartPriors()
    yield "## Priors"
    yield (
        "The file that `priors` names holds the TOML tables and keys that you want to change. "
        "These are the defaults, and every report prints the values that it used."
    )
    rows = (
        [
            f"`[{row['prior']}]`",
            ", ".join(f"`{key}`" for key in priors[row["prior"]]),
            plain(row["values"]),
            row["origin"],
        ]
        for row in priors.table()
    )
    yield table(["Table", "Keys", "Defaults", "Origin"], rows)


def page():
    yield _INTRODUCTION
    for heading, fields, place in _TABLES:
        yield f"## {heading}"
        yield place
        yield table(["Key", "Meaning", "Unit", "Default"], map(_key_row, fields.descriptions()))
    yield from _priors()
