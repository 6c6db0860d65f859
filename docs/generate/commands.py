"""Every command, with its flags and its JSON keys."""

import typer

from docs.generate.markdown import field_cells, plain, prose, section, summary, table
from jaxsee import jobs
from jaxsee.cli import app
from jaxsee.cli.commands import COMMANDS
from jaxsee.cli.flags import flag_names
from jaxsee.cli.help import usage_of

_INTRODUCTION = """\
# Commands

Each command runs the [job](jobs.md) of the same name. A flag such as `--depth-um` is the field
`depth_um` of the job's request, in Python and in the [HTTP API](http.md). Where a flag has two
names, the field takes either. [Using the commands](../commands.md) says what they have in
common."""


def _flag_row(field):
    meaning, unit, default = field_cells(field)
    if field.repeatable:
        meaning += " It may be repeated."
    names = [usage_of(field), *flag_names(field)[1:]]
    return ", ".join(f"`{name}`" for name in names), meaning, unit, default


def _by_heading(command):
    groups = {}
    for field in (*command.inputs, *command.outputs):
        groups.setdefault(field.heading, []).append(field)
    return groups


def _job(command, first_seen):
    """A group that an earlier command has in the same form gets a link in place of its table."""
    yield f"## {command.name}"
    yield prose(command.job)
    shared = []
    for heading, fields in _by_heading(command).items():
        rows = tuple(map(_flag_row, fields))
        if (owner := first_seen.setdefault(rows, command.name)) != command.name:
            shared.append(f"- {heading}, as for [`{owner}`](#{owner})")
        else:
            yield table([heading, "Meaning", "Unit", "Default"], rows)
    if shared:
        yield "It also takes these groups of flags:"
        yield "\n".join(shared)
    yield "The keys of its JSON object are:"
    yield section(getattr(jobs, f"{command.name.capitalize()}Result"), "Record")


def _options(command):
    def row(option):
        flag = option.opts[0] if option.is_flag else f"{option.opts[0]} {option.metavar}"
        variable = f" The variable `{option.envvar}` sets it too." if option.envvar else ""
        return f"`{flag}`", plain(option.help) + variable, option.default or ""

    return table(["Flag", "Meaning", "Default"], map(row, command.params))


def page():
    group = typer.main.get_command(app)
    yield _INTRODUCTION
    purposes = {command.name: summary(command.job) for command in COMMANDS}
    purposes |= {name: group.commands[name].help for name in ("serve", "examples")}
    yield table(["Command", "Purpose"], ([f"[`{n}`](#{n})", text] for n, text in purposes.items()))
    yield "The JSON object of every job has these keys, and those that are listed with its command:"
    yield section(jobs.Result, "Record")
    yield "These flags stand before the name of the command:"
    yield _options(group)
    first_seen = {}
    for command in COMMANDS:
        yield from _job(command, first_seen)
    yield "## serve"
    yield purposes["serve"]
    yield _options(group.commands["serve"])
    yield "## examples"
    yield purposes["examples"]
    yield (
        "`jaxsee examples FOLDER` makes the folder if need be. If a file there has the name of an "
        "example but differs from it, nothing is written."
    )
