"""The command line: flags become a request, and a result becomes text.

JAX is not imported until a command runs, so that help is quick.
"""

import atexit
import gc
import inspect
from typing import Annotated

import typer
from typer.core import TyperCommand

from jaxsee._core.version import __version__
from jaxsee.cli.commands import COMMANDS, Command, Flag
from jaxsee.cli.examples import examples
from jaxsee.cli.flags import parameter
from jaxsee.cli.help import help_text
from jaxsee.cli.running import Cluster, Setting, run
from jaxsee.cli.serving import serve
from jaxsee.cli.terminal import suit_any_console

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add(command: Command) -> None:
    class WithOwnHelp(TyperCommand):
        def get_help(self, ctx: object) -> str:
            return help_text(command)

    def callback(context: typer.Context, **flags: Flag) -> None:
        run(command, flags, context.obj)

    # Typer finds a command's flags in its signature.
    context = inspect.signature(callback).parameters["context"]
    parameters = [context, *map(parameter, (*command.inputs, *command.outputs))]
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {one.name: one.annotation for one in parameters}
    app.command(command.name, cls=WithOwnHelp, short_help=command.purpose)(callback)


for _command in COMMANDS:
    _add(_command)
app.command()(serve)
app.command()(examples)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxsee {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    distributed: Annotated[
        bool, typer.Option("--distributed", help="Span the hosts of a SLURM or MPI job.")
    ] = False,
    coordinator: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Span hosts: where process 0 listens.")
    ] = None,
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="How many processes there are.")
    ] = None,
    process_id: Annotated[
        int | None, typer.Option(metavar="N", help="This process's number, from 0.")
    ] = None,
    precision: Annotated[
        str | None, typer.Option(metavar="NAME", help="As after the command: float32 or float64.")
    ] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Single-event effects: from beam-test counts to on-orbit rates and test fluences."""
    given = Cluster(coordinator, processes, process_id)
    context.obj = Setting(given if distributed or given != (None, None, None) else None, precision)


def main() -> None:
    # Imports and tracing make a million objects that live on. Collecting among them, on the way
    # and once more at the end, costs a fifth of a command.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    suit_any_console()
    app()
