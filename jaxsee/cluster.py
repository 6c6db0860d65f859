"""Joining several hosts into one computation."""

import math
import os
import zlib

import jax
from jax.experimental import multihost_utils

from jaxsee._core.domains import between
from jaxsee.errors import JaxseeError

_FIRST_PORT, _PORTS = 61440, 4096


def finish_together() -> bool:
    """Wait until every process has got this far; True in the one that writes the results."""
    if jax.process_count() > 1:
        multihost_utils.sync_global_devices("finish")
    return jax.process_index() == 0


def _from_open_mpi(name: str) -> int | None:
    """JAX knows Open MPI by a variable that version 5 no longer sets."""
    variable = f"OMPI_COMM_WORLD_{name}"
    text = os.environ.get(variable)
    if text is not None and not text.isdecimal():
        raise JaxseeError(f"{variable} must be a whole number, got {text!r:.40}.", code="cluster")
    return None if text is None else int(text)


def _open_mpi_coordinator() -> str | None:
    """None where JAX finds the address by itself."""
    size = _from_open_mpi("SIZE")
    if size is None or os.environ.keys() & {"OMPI_MCA_orte_hnp_uri", "JAX_COORDINATOR_ADDRESS"}:
        return None
    job = os.environ.get("PMIX_NAMESPACE")
    if job is None or _from_open_mpi("LOCAL_SIZE") != size:
        raise JaxseeError(
            "this Open MPI does not say where process 0 runs. Give the coordinator as HOST:PORT, "
            "with the first host of the job and a free port; the ranks are read from Open MPI.",
            code="cluster",
        )
    # Every process of one job gets the same port, and another job most likely another.
    return f"127.0.0.1:{_FIRST_PORT + zlib.crc32(job.encode()) % _PORTS}"


def join_cluster(
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
    *,
    timeout_s: int = 120,
) -> None:
    """Spread later sweeps and samples over several hosts.

    Call it in every process, before any JAX work. Every process must then make the same calls, and
    each gets the whole result. What is not given is read from the variables of SLURM or Open MPI.
    Under those two, each process gets one GPU, so start as many processes as there are GPUs.

    Args:
        coordinator: Where process 0 listens, as ``HOST:PORT``. Open MPI 5 on more than one host
            needs it.
        processes: How many processes there are.
        process_id: This process's number, from 0.
        timeout_s: How many seconds to wait for the others.
    """
    coordinator = _open_mpi_coordinator() if coordinator is None else coordinator
    processes = _from_open_mpi("SIZE") if processes is None else processes
    process_id = _from_open_mpi("RANK") if process_id is None else process_id
    local_rank = _from_open_mpi("LOCAL_RANK")
    chosen_by_user = "JAX_LOCAL_DEVICE_IDS" in os.environ
    if processes is not None:
        between(1, 65536, whole=True).check("processes", processes)
        ids = between(0, processes - 1, whole=True)
        ids.check("process_id", math.nan if process_id is None else process_id)
    local = coordinator is not None and coordinator.startswith(("localhost:", "127."))
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            # One GPU for each process of a host, as JAX gives them under Open MPI 4.
            local_device_ids=None if chosen_by_user else local_rank,
            initialization_timeout=timeout_s,
            heartbeat_timeout_seconds=20,
            coordinator_bind_address=coordinator if local else None,
        )
    except (ValueError, RuntimeError) as error:
        raise JaxseeError(
            f"could not join the cluster: {str(error).splitlines()[0]} Start under srun or mpirun, "
            "or give the coordinator's HOST:PORT, the number of processes and this one's id.",
            code="cluster",
        ) from error
