"""Where runs are carried out, behind the standard executor interface: here, in processes, or on Dask."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes(ThreadPoolExecutor):
    """A pool of one process per worker. In a shared pool, one killed process would fail every task."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._pools: dict[int, Any] = {}

    def submit(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        return super().submit(self._call, function, *args, **options)

    def _call(self, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        from loky import ProcessPoolExecutor

        worker = threading.get_ident()
        if worker not in self._pools:
            self._pools[worker] = ProcessPoolExecutor(1, timeout=10, env=_ONE_THREAD)
        try:
            return self._pools[worker].submit(function, *args, **options).result()
        except BrokenExecutor:
            del self._pools[worker]
            raise

    def __exit__(self, failure: Any, *_: Any) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=failure is not None)
        self.shutdown()


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """A Dask cluster's executor, or local processes, or None for this process."""
    if jobs is not None and scheduler is not None:
        raise InputError("Choose one of --jobs and --scheduler.")
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install curvefem with its extra, as in '.[dask]'."
            ) from None
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs is not None:
        with Processes(jobs) as processes:
            yield processes
    else:
        yield None
