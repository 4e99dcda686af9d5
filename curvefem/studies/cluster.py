"""Tasks on a Dask cluster, which stop when the command that sent them does.

Dask can only cancel a task that has not begun, so those that have are interrupted in their threads. A run
takes that as Ctrl-C: it saves its state and frees its folder. Other people's tasks are left alone.
"""

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from time import monotonic, sleep
from typing import ParamSpec, TypeVar
from uuid import uuid4

from distributed import Client, KilledWorker

from ..errors import InputError, RunError, warn

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

PATIENCE = 20  # seconds for interrupted tasks to end
WATCH = 5  # seconds between two looks for workers

_LOST = "The Dask scheduler has stopped, or has cancelled a run. Check it, and repeat the command."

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


def _pass_on(outcome: Future[Value], sent: Future[Value]) -> None:
    """Dask cancels its tasks when it loses the scheduler, and gives no reason."""
    if error := RunError(_LOST) if sent.cancelled() else sent.exception():
        outcome.set_exception(error)
    else:
        outcome.set_result(sent.result())


class _Cluster(Executor):
    def __init__(self, client: Client) -> None:
        self._client, self._owner = client, uuid4().hex
        self._executor = client.get_executor(pure=False)

    def submit(
        self, function: Callable[Arguments, Value], /, *args: Arguments.args, **options: Arguments.kwargs
    ) -> Future[Value]:
        outcome: Future[Value] = Future()
        outcome.set_running_or_notify_cancel()
        sent = self._executor.submit(_run_task, self._owner, partial(function, *args, **options))
        sent.add_done_callback(partial(_pass_on, outcome))
        return outcome

    def watch(self, done: threading.Event) -> None:
        """Say when the cluster runs out of workers. It may still be about to get some."""
        had_workers = True
        with suppress(Exception):  # the tasks report a lost scheduler
            while True:
                has_workers = bool(self._client.nthreads())
                if had_workers and not has_workers:
                    address = self._client.scheduler.address
                    warn(f"The Dask scheduler has no workers; waiting. Start one: dask worker {address}")
                had_workers = has_workers
                if done.wait(WATCH):
                    return

    def stop(self) -> None:
        deadline = monotonic() + PATIENCE
        with suppress(Exception):  # the scheduler may be lost at any moment
            if self._client.status == "running":
                self._executor.shutdown(wait=False)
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
    with _quiet_once_lost(client), client:
        cluster, done = _Cluster(client), threading.Event()
        threading.Thread(target=cluster.watch, args=[done], daemon=True).start()
        try:
            yield cluster
        except BaseException as error:
            is_lost = client.status != "running"
            cluster.stop()
            if isinstance(error, KilledWorker):
                raise RunError("A run kept killing its Dask worker, which may lack memory.") from error
            if is_lost and isinstance(error, Exception):
                raise RunError(_LOST) from error
            raise
        finally:
            done.set()


@contextmanager
def _quiet_once_lost(client: Client) -> Iterator[None]:
    """Without its scheduler, Dask's client logs a traceback for each attempt to reach it."""

    def is_news(record: logging.LogRecord) -> bool:
        is_about_a_connection = record.exc_info and isinstance(record.exc_info[1], OSError)
        return client.status == "running" and not is_about_a_connection

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]
    for logger in loggers:
        logger.addFilter(is_news)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_news)
