"""Where runs are carried out, behind the standard executor interface: here, in processes, or on Dask."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Literal, ParamSpec, TypeVar

from ..errors import InputError, RunError

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes(ThreadPoolExecutor):
    """A pool of one process per worker. In a shared pool, one killed process would fail every task."""

    def __init__(self, workers: int) -> None:
        from loky import ProcessPoolExecutor

        super().__init__(workers)
        self._new_pool = partial(ProcessPoolExecutor, 1, timeout=10, env=_ONE_THREAD)
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def submit(
        self, function: Callable[Arguments, Value], /, *args: Arguments.args, **options: Arguments.kwargs
    ) -> Future[Value]:
        return super().submit(self._call, partial(function, *args, **options))

    def _call(self, task: Callable[[], Value]) -> Value:
        worker = threading.get_ident()
        if worker not in self._pools:
            self._pools[worker] = self._new_pool()
        try:
            return self._pools[worker].submit(task).result()
        except BrokenExecutor as error:
            del self._pools[worker]
            raise RunError(
                "A worker process died in the middle of a run. If it ran out of memory, use fewer --jobs."
            ) from error

    def __exit__(self, failure: object, *_: object) -> Literal[False]:
        self.shutdown(wait=False, cancel_futures=True)
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=failure is not None)
        self.shutdown()
        return False


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """A Dask cluster's executor, or local processes, or None for this process."""
    if jobs is not None and scheduler is not None:
        raise InputError("Choose one of --jobs and --scheduler.")
    if scheduler is not None:
        try:
            from .cluster import connect
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install curvefem with its extra, as in '.[dask]'."
            ) from None
        with connect(scheduler) as cluster:
            yield cluster
    elif jobs is not None:
        with Processes(jobs) as processes:
            yield processes
    else:
        yield None
