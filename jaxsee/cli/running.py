"""One command from its flags to its exit code: request, job, files, text."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Mapping
from typing import NamedTuple, NoReturn

import typer

from jaxsee import jobs
from jaxsee.cli import jax_settings, outputs, terminal
from jaxsee.cli.commands import Command, Flag
from jaxsee.cli.flags import spelling
from jaxsee.errors import JaxseeError
from jaxsee.io.files import recording, write_files
from jaxsee.notes import Named

_OUT_OF_MEMORY = "out of memory. Use fewer samples, patterns or frames, or --precision float32."


class Cluster(NamedTuple):
    coordinator: str | None
    processes: int | None
    process_id: int | None


class Setting(NamedTuple):
    """The options that stand before the command's name."""

    cluster: Cluster | None
    precision: str | None


def _request(command: Command, flags: Mapping[str, Flag], precision: str | None) -> jobs.Request:
    given = {field.name: flags[field.name] for field in command.inputs}
    if precision is not None:
        if given["precision"] is not None:
            raise JaxseeError("give ", Named("precision"), " once.", code="conflict")
        given["precision"] = precision
    return command.request(**given)


def _keep_stdout_for_results() -> None:
    """Gloo, which connects CPU hosts, greets on standard output. That would spoil ``--json``."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
    os.dup2(2, 1)


def _prepare(command: Command, request: jobs.Request, cluster: Cluster | None) -> None:
    jax_settings.share_the_gpu()
    jax_settings.set_precision(request.precision)
    if cluster is None:
        from jaxsee._core.caches.compiled import keep_compiled_code

        keep_compiled_code()
        if command.light and jax_settings.is_small(request):
            jax_settings.compile_quickly()
    else:
        from jaxsee.cluster import join_cluster

        join_cluster(*cluster)
        _keep_stdout_for_results()
    if threading.current_thread() is threading.main_thread():
        # Unwind as for Ctrl-C, so that no draft of an output stays behind.
        signal.signal(signal.SIGTERM, signal.default_int_handler)


def _run(command: Command, flags: Mapping[str, Flag], setting: Setting) -> None:
    """Nothing is written or shown until all of it is ready."""
    request = _request(command, flags, setting.precision)
    _prepare(command, request, setting.cluster)
    targets = list(command.targets(flags))
    outputs.check_targets(targets, request)
    with recording() as inputs, contextlib.closing(terminal.ProgressBar()) as progress:
        result = command.job(request, progress=progress)

    from jaxsee.cluster import finish_together
    from jaxsee.report.json_data import json_text

    files = {path: outputs.content(result, flag, path) for flag, path in targets}
    spell = spelling(command.spelled_as_flags)
    text = json_text(result.record()) if flags["json"] else terminal.as_text(result, spell, files)
    if finish_together():
        write_files(files, inputs)
        print(text, flush=True)
        terminal.show_warnings(result, spell)
    if isinstance(result, jobs.AssessResult) and flags["strict"]:
        raise typer.Exit(0 if result.assessment.verdict.met else 1)


def _leave_cluster(error: Exception) -> NoReturn:
    cause = f"Did a process die? {str(error)[:200]}"
    if jax_settings.is_out_of_memory(error):
        cause = f"This process ran {_OUT_OF_MEMORY}"
    terminal.show_error(f"the cluster failed, so nothing was written. {cause}")
    # An orderly exit would wait for the lost process, and then abort.
    os._exit(1)


def run(command: Command, flags: Mapping[str, Flag], setting: Setting) -> None:
    try:
        _run(command, flags, setting)
    except JaxseeError as error:
        terminal.show_error(error.wording.spelled(spelling(command.inputs)))
        raise typer.Exit(2) from None
    except typer.Exit:
        raise
    except (MemoryError, RuntimeError, ValueError) as error:
        if setting.cluster is not None:
            _leave_cluster(error)
        if not jax_settings.is_out_of_memory(error):
            raise
        terminal.show_error(_OUT_OF_MEMORY)
        raise typer.Exit(1) from None
