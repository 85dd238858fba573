"""The one executor that simulation blocks, resamples and lines of business go through."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from evt.errors import WorkLostError
from evt.messages import Message

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_chosen: ContextVar[Executor | None] = ContextVar("executor", default=None)
_in_task: ContextVar[bool] = ContextVar("in_task", default=False)
_listeners: ContextVar[list[Callable[[Message], None]] | None] = ContextVar("listeners", default=None)
_SECONDS_TO_JUDGE, _LONG_SECONDS = 5, 600  # a run has many steps, so ten minutes of one mean an hour or more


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
def told_of_long_work(tell: Callable[[Message], None]) -> Iterator[None]:
    """Inside the block, `tell` hears once that the work will take very long."""
    token = _listeners.set([tell])
    try:
        yield
    finally:
        _listeners.reset(token)


def paced(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The items, of which there are `count`. The time that the first ones take tells that of all."""
    start = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        spent, listeners = time.monotonic() - start, _listeners.get()
        if listeners and spent > _SECONDS_TO_JUDGE and spent * (count / done - 1) > _LONG_SECONDS:
            listeners.pop()(Message("long_work", minutes=round(spent * (count / done - 1) / 60)))


def spread(task: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run `task` on each item and keep the order. Work started inside a task stays there, so a pool cannot deadlock."""
    work = list(items)
    if len(work) < 2 or _in_task.get():
        return [task(item) for item in work]
    try:
        return list(paced((_chosen.get() or _threads(os.getpid())).map(partial(_run, task), work), len(work)))
    except BrokenExecutor as error:
        raise WorkLostError(Message("worker_lost")) from error


def _run(task: Callable[[Item], Answer], item: Item) -> Answer:
    token = _in_task.set(True)
    try:
        return task(item)
    finally:
        _in_task.reset(token)
