"""The one executor that simulation blocks, resamples and lines of business go through."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from evt.errors import InputError
from evt.messages import Message

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_chosen: ContextVar[Executor | None] = ContextVar("executor", default=None)
_in_task: ContextVar[bool] = ContextVar("in_task", default=False)


@cache
def _threads(process: int) -> Executor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(min(os.cpu_count() or 1, 8), thread_name_prefix="evt")


@contextmanager
def using(executor: Executor | None) -> Iterator[None]:
    """Send the work inside the block to `executor`; None keeps the present one."""
    token = _chosen.set(executor or _chosen.get())
    try:
        # The vectors here are short, and threads inside the linear algebra only fight those of the pool.
        with threadpool_limits(1):
            yield
    finally:
        _chosen.reset(token)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The executor of a Dask scheduler, whose workers must have the same evt installed."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(Message("needs_extra", extra="cluster")) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(Message("no_scheduler", address=address)) from error
    with client:
        if not client.nthreads():
            raise InputError(Message("no_workers", address=address))
        yield client.get_executor(pure=False)


def spread(task: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run `task` on each item and keep the order. Work started inside a task stays there, so a pool cannot deadlock."""
    work = list(items)
    if len(work) < 2 or _in_task.get():
        return [task(item) for item in work]
    return list((_chosen.get() or _threads(os.getpid())).map(partial(_run, task), work))


def _run(task: Callable[[Item], Answer], item: Item) -> Answer:
    token = _in_task.set(True)
    try:
        return task(item)
    finally:
        _in_task.reset(token)
