"""Tasks on a Dask cluster, which stop when the command that sent them does.

Dask can only cancel a task that has not begun, so those that have are interrupted in their threads. A run
takes that as Ctrl-C: it saves its state and frees its folder. Other people's tasks are left alone.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from functools import partial
from time import monotonic, sleep
from typing import ParamSpec, TypeVar
from uuid import uuid4

from distributed import Client, KilledWorker

from ..errors import InputError, RunError, warn

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

PATIENCE = 20  # seconds for interrupted tasks to end

# The state of a worker process. An owner is a name for one command's tasks.
_lock = threading.Lock()
_owners: dict[int, str] = {}  # of the task in each thread
_stopped: set[str] = set()


def _interrupt(thread: int) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))


def _run_task(owner: str, task: Callable[[], Value]) -> Value:
    """On a worker. Dask must not see a KeyboardInterrupt, which would end the whole worker."""
    thread = threading.get_ident()
    try:
        try:
            with _lock:
                if owner in _stopped:
                    raise KeyboardInterrupt
                _owners[thread] = owner
            return task()
        finally:
            with _lock:
                _owners.pop(thread, None)
    except KeyboardInterrupt:
        _owners.pop(thread, None)  # the interrupt may have hit the lines above
        raise RunError("The task was interrupted.") from None


def _stop_tasks(owner: str) -> int:
    """On a worker: interrupt the owner's tasks, once, and count those that have not ended yet."""
    with _lock:
        threads = [thread for thread, name in list(_owners.items()) if name == owner]
        if owner not in _stopped:
            _stopped.add(owner)
            for thread in threads:
                _interrupt(thread)
    return len(threads)


class _Cluster(Executor):
    def __init__(self, client: Client) -> None:
        self._client, self._owner = client, uuid4().hex
        self._executor = client.get_executor(pure=False)

    def submit(
        self, function: Callable[Arguments, Value], /, *args: Arguments.args, **options: Arguments.kwargs
    ) -> Future[Value]:
        return self._executor.submit(_run_task, self._owner, partial(function, *args, **options))

    def stop(self) -> None:
        self._executor.shutdown(wait=False)
        deadline = monotonic() + PATIENCE
        while self._client.status == "running" and monotonic() < deadline:
            if not any(self._client.run(_stop_tasks, self._owner, on_error="ignore").values()):
                return
            sleep(0.1)
        warn("Some runs may still be going on in the cluster. Their folders are busy until they end.")


@contextmanager
def connect(scheduler: str) -> Iterator[Executor]:
    """The executor of the cluster at this address. If the block fails, its tasks are stopped."""
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        cluster = _Cluster(client)
        try:
            yield cluster
        except BaseException as error:
            cluster.stop()
            if isinstance(error, KilledWorker):
                raise RunError("A run kept killing its Dask worker, which may lack memory.") from error
            if isinstance(error, CancelledError):
                raise RunError("The Dask cluster cancelled a run, or has shut down.") from error
            raise
