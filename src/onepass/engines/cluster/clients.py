"""Join a Dask cluster, or start one on this machine."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from onepass.core import checks
from onepass.core.encoding import is_a
from onepass.core.errors import InputError, InputTypeError, import_extra
from onepass.engines.cluster.tasks import ClusterError

_PATIENCE = 5  # seconds for a scheduler to answer
_LOOPBACK = "127.0.0.1"


@contextlib.contextmanager
def connected(client: Any, processes: int | None = None) -> Iterator[Any]:
    """A `distributed.Client` as it is; or, for the block, one for an address or for "local".

    Within the block, the loss of the cluster is one line that names it.
    """
    distributed = import_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        if client == "local":
            client = stack.enter_context(_local_cluster(distributed, processes)).scheduler_address
        if isinstance(client, str):
            client = stack.enter_context(contextlib.closing(_joined(distributed, client)))
        elif not is_a(client, "distributed", "Client"):
            raise InputTypeError(
                f"client is {client!r:.60}; it must be a distributed.Client or an address"
            )
        if client.scheduler is None:
            raise ClusterError("the Dask client is closed")
        address = client.scheduler.address
        try:
            yield client
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise ClusterError(
                f"{address}: the scheduler is gone, or cancelled the work"
            ) from error
        except distributed.KilledWorker as error:
            raise ClusterError(
                f"{address}: workers keep dying on one task, the last at "
                f"{error.last_worker.address}; they may be out of memory"
            ) from error


def _joined(distributed: Any, address: str) -> Any:
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, IndexError):
        raise InputError(
            f"the cluster is {address!r}; it must be 'local', or an address such as tcp://host:8786"
        ) from None
    try:
        return distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except OSError as error:
        raise ClusterError(f"{address}: no Dask scheduler answered in {_PATIENCE} s") from error


def _local_cluster(distributed: Any, processes: int | None) -> Any:
    return distributed.LocalCluster(
        n_workers=checks.thread_count(processes),
        threads_per_worker=1,
        host=_LOOPBACK,
        silence_logs=logging.CRITICAL,
        dashboard_address=None,
        # Even with no dashboard it serves a health check, and would take a well-known port for it.
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
    )
