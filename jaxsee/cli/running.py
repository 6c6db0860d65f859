"""What happens around every command: JAX's settings, groups of flags, and errors."""

import dataclasses
import functools
import inspect
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import typer

from jaxsee._display import printable
from jaxsee.errors import JaxseeError

_KEYWORD = inspect.Parameter.KEYWORD_ONLY


class Cluster(NamedTuple):
    coordinator: str | None
    processes: int | None
    process_id: int | None


def _keep_stdout_for_results() -> None:
    """Gloo, which connects CPU hosts, greets on standard output. That would spoil ``--json``."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)


def _prepare(cluster: Cluster | None) -> None:
    import jax

    from jaxsee.cli.code_cache import keep_compiled_code

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    jax.config.update("jax_enable_x64", True)
    if cluster is None:
        keep_compiled_code()
    else:
        from jaxsee.batching import join_cluster

        join_cluster(*cluster)
        _keep_stdout_for_results()
    if threading.current_thread() is threading.main_thread():
        # Unwind as for Ctrl-C, so that no draft of an output stays behind.
        signal.signal(signal.SIGTERM, signal.default_int_handler)


def _leave_cluster(error: Exception, output: Any) -> NoReturn:
    if output:
        output.stop_progress()
    cause = printable(str(error))[:200]
    print(
        f"Error: the cluster failed, so nothing was written. Did a process die? {cause}",
        file=sys.stderr,
        flush=True,
    )
    # An orderly exit would wait for the lost process, and then abort.
    os._exit(1)


def command(run: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass argument of ``run`` into its flags, and turn errors into exit codes."""
    groups, flat = {}, [inspect.Parameter("context", _KEYWORD, annotation=typer.Context)]
    for name, parameter in inspect.signature(run).parameters.items():
        if isinstance(group := parameter.annotation, type) and dataclasses.is_dataclass(group):
            groups[name] = group, list(inspect.signature(group).parameters)
            flat += [
                one.replace(kind=_KEYWORD) for one in inspect.signature(group).parameters.values()
            ]
        else:
            flat.append(parameter.replace(kind=_KEYWORD))

    @functools.wraps(run)
    def wrapper(context: typer.Context, **flags: Any) -> None:
        from jaxsee.io.files import recording

        try:
            _prepare(context.obj)
            flags |= {
                name: group(**{field: flags.pop(field) for field in fields})
                for name, (group, fields) in groups.items()
            }
            with recording() as inputs:
                flags["output"].start(inputs)
                run(**flags)
        except JaxseeError as error:
            print(f"Error: {printable(str(error))}", file=sys.stderr)
            raise typer.Exit(2) from None
        except MemoryError:
            print("Error: out of memory. Use fewer samples, patterns or frames.", file=sys.stderr)
            raise typer.Exit(1) from None
        except (RuntimeError, ValueError) as error:
            if context.obj is None:
                raise
            _leave_cluster(error, flags.get("output"))
        finally:
            if "output" in flags:
                flags["output"].stop_progress()

    wrapper.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    del wrapper.__wrapped__
    return wrapper
