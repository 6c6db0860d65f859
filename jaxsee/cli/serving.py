"""The command that opens the pages."""

import contextlib
import functools
import gc
import secrets
import signal
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from jaxsee.cli import jax_settings, terminal
from jaxsee.errors import JaxseeError

_EXPOSED = (
    "Warning: other machines can reach this address. The connection is not encrypted, so anyone on "
    "the way can read the token and every file that you upload, and whoever has the token can use "
    "this machine's processors and read the stored work. Prefer the default address and an SSH "
    "tunnel."
)


def _checked_token(given: str | None) -> str:
    if given is None:
        return secrets.token_urlsafe(24)
    if not given or not all("!" <= sign <= "~" for sign in given):
        text = "--token takes ASCII letters, digits and signs, and cannot be empty."
        raise JaxseeError(text, code="bad-value")
    return given


def _prepare_to_compute(compiled_code: Path | None) -> None:
    """In a process for the jobs. It imports all that they need, but leaves any GPU alone."""
    import jaxsee.web.site  # noqa: F401
    from jaxsee._core.caches.compiled import use_compiled_code

    jax_settings.set_precision("float64")
    use_compiled_code(compiled_code)
    # A command ends before its garbage matters, but a server does not.
    gc.set_threshold(10_000)


def serve(
    port: Annotated[int, typer.Option(metavar="N", help="0 takes any free port.")] = 8765,
    token: Annotated[
        str | None,
        typer.Option(
            metavar="T", envvar="JAXSEE_TOKEN", help="What every request must show; else random."
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any other lets in other machines.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name to answer to, such as a proxy's."),
    ] = None,
    work_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            envvar="JAXSEE_WORK_DIR",
            help="Where the pages store your work; else in your data folder.",
        ),
    ] = None,
) -> None:
    """Open jaxsee in the browser, with an HTTP API for every job."""
    jax_settings.share_the_gpu()
    import platformdirs

    from jaxsee._core.caches.compiled import keep_compiled_code
    from jaxsee.web.computing.process import ComputingProcess
    from jaxsee.web.server import Server, listening_socket

    folder = (work_dir or platformdirs.user_data_path("jaxsee") / "work").expanduser().absolute()
    try:
        secret, listening = _checked_token(token), listening_socket(host, port)
    except JaxseeError as error:
        terminal.show_error(str(error))
        raise typer.Exit(2) from None
    prepare = functools.partial(_prepare_to_compute, keep_compiled_code())
    start = functools.partial(ComputingProcess, prepare)
    server = Server(listening, secret, folder, start, [host, *(allow_host or ())])
    gc.set_threshold(10_000)
    if server.is_exposed:
        print(_EXPOSED, file=sys.stderr)
    print(f"jaxsee is at {server.address}")
    print(f"Your work is stored in {folder}\nPress Ctrl-C to stop.", flush=True)
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    # End as for Ctrl-C, so that the compiled code is kept.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        server.run()
