"""A Dask cluster in the place of the render queue. Its workers need rtengine, and the same paths to the files."""

import logging
from collections.abc import Callable
from typing import Any

from ..._errors import Error
from ..._queue.progress import describe

CONNECT_SECONDS = 10


def _guarded(function: Callable[..., Any], *arguments: object) -> tuple[Any, str | None]:
    """A bad file is a result, so that the cluster does not log it as a crash."""
    try:
        return function(*arguments), None
    except Error as error:
        return None, str(error)


class ClusterJob:
    """The part of a queue's Job that `batch` uses. A cluster tells nothing of a job until it ends."""

    state, progress = "waiting", 0.0

    def __init__(self, future: Any) -> None:
        self._future = future

    def done(self) -> bool:
        return bool(self._future.done())

    def result(self) -> Any:
        from distributed import CancelledError

        try:
            value, problem = self._future.result()
        except (Exception, CancelledError) as error:  # a worker may lack rtengine, die or lose its scheduler
            raise Error(f"the cluster failed: {describe(error)}") from None
        if problem:
            raise Error(problem)
        return value


class Cluster:
    """The part of a Queue that `batch` uses."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise Error('--scheduler needs Dask; install rtengine with its "cluster" extra') from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError):
            raise Error(f"no Dask scheduler answers at {address}; check the address, as in tcp://HOST:8786") from None
        if not self._client.nthreads():
            logging.getLogger("rtengine").warning("waiting for a worker; start one with `dask worker %s`", address)

    def submit(self, function: Callable[..., Any], *arguments: object) -> ClusterJob:
        return ClusterJob(self._client.submit(_guarded, function, *arguments, pure=False))

    def close(self) -> None:
        self._client.close()
