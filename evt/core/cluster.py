"""A Dask scheduler as an executor that does not wait for ever on what it has lost."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from evt.core.errors import InputError, WorkLostError
from evt.core.messages import Message

_PATIENCE, _PAUSE = 15, 0.02  # seconds: without any worker, and between two looks at a task


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Its workers must have the same evt installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(Message("needs_extra", extra="cluster")) from error
    log = logging.getLogger("distributed.client")
    level = log.level
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(Message("no_scheduler", address=address)) from error
    log.setLevel(logging.CRITICAL)  # what it loses is told in one line
    try:
        if not client.nthreads():
            raise InputError(Message("no_workers", address=address))
        yield _Watched(client, address)
    finally:
        with suppress(OSError):
            client.close()
        log.setLevel(level)


class _Watched(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def map(self, task: Callable[..., Any], *items: Iterable[Any], **_: Any) -> Iterator[Any]:  # type: ignore[override]
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            self._check_scheduler()
            for future in [self._client.submit(task, *each, pure=False) for each in zip(*items, strict=True)]:
                self._wait_for(future)
                yield future.result()
        except KilledWorker as error:
            raise WorkLostError(Message("worker_lost")) from error
        except (CancelledError, CommClosedError) as error:
            raise WorkLostError(Message("scheduler_lost", address=self._address)) from error

    def _check_scheduler(self) -> None:
        if self._client.status != "running":
            raise WorkLostError(Message("scheduler_lost", address=self._address))

    def _wait_for(self, future: Any) -> None:
        """Dask gives a lost worker's tasks to another, and waits for one to come if none is left."""
        looked = staffed = time.monotonic()
        while not future.done():
            time.sleep(_PAUSE)
            self._check_scheduler()
            if time.monotonic() - looked > 1:
                looked = time.monotonic()
                try:
                    staffed = looked if self._client.nthreads() else staffed
                except OSError as error:
                    raise WorkLostError(Message("scheduler_lost", address=self._address)) from error
                if looked - staffed > _PATIENCE:
                    raise WorkLostError(Message("worker_lost"))
