"""The same tasks on a Dask cluster whose workers see the same file system."""

import importlib
import logging
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from pdd_cli import __version__
from pdd_cli.errors import PddError, cause
from pdd_cli.runtime.runners import Runner, WorkerLost

_PATIENCE = 120  # seconds without any worker before giving up


class ClusterRunner(Runner):
    """Dask runs a dead worker's tasks again elsewhere. Only one that kills several comes back as lost."""

    is_remote = True

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            raise PddError("--scheduler needs Dask: install pdd-dedup with the extra [dask]") from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        self._address = address
        try:
            resolve_address(address)  # a Client that fails on its address cannot even be closed
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PddError(f"cannot reach the Dask scheduler at {address}: {cause(error)}") from None
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise
        super().__init__(max(1, sum(self._client.nthreads().values())))

    def _check_workers(self) -> None:
        self._wait_for_a_worker()
        try:
            versions = self._client.run(lambda: importlib.import_module("pdd_cli").__version__)
        except ImportError:
            raise PddError(f"the workers of {self._address} do not have pdd-dedup installed") from None
        except OSError:  # a worker has just died
            return
        if others := set(versions.values()) - {__version__}:
            raise PddError(f"the workers of {self._address} run pdd {min(others)}, not {__version__}")

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except OSError:
            raise PddError(f"the Dask scheduler at {self._address} has had no workers for {_PATIENCE} s") from None

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def run_everywhere(self, function: Callable[[], None]) -> None:
        """For tidying up, so a worker or scheduler that has gone is no failure."""
        with suppress(OSError, CancelledError):
            if self._client.status == "running":
                self._client.run(function, on_error="ignore")

    def submit(self, function: Callable[[Any], Any], task: Any) -> Any:
        if self._client.status != "running":
            raise PddError(f"lost the Dask scheduler at {self._address}")
        return self._client.submit(_call, _Opaque(function, task), pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=10)
            except TimeoutError:
                self._wait_for_a_worker()
            except KilledWorker:
                raise WorkerLost("its Dask workers died") from None
            except (CancelledError, OSError) as error:
                raise PddError(f"lost the Dask scheduler at {self._address}: {cause(error)}") from None


class _Opaque:
    """Keeps Dask from searching a task's tuples and strings for references to other tasks."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task


def _call(wrapped: _Opaque) -> Any:
    return wrapped.function(wrapped.task)
