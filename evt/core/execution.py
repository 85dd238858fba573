"""Where parallel work goes: short pieces to threads, long ones to worker processes, or all to the user's executor."""

import math
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from evt.core.errors import InputError, WorkLostError
from evt.core.messages import Message
from evt.core.workers import Batch, Workers

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_chosen: ContextVar[Executor | None] = ContextVar("executor", default=None)
_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)
_in_task: ContextVar[bool] = ContextVar("in_task", default=False)
_listeners: ContextVar[list[Callable[[Message], None]] | None] = ContextVar("listeners", default=None)
_SECONDS_TO_JUDGE, _LONG_SECONDS = 5, 600  # a run has many steps, so ten minutes of one mean an hour or more
_MOST_THREADS, _MOST_WORKERS = 8, 3  # a worker takes about 300 MB


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _threads(process: int) -> Executor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(min(_cores(), _MOST_THREADS), thread_name_prefix="evt")


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes as long as a what-if."""
    return ThreadpoolController()


@contextmanager
def using(executor: Executor | None) -> Iterator[None]:
    """Send the work inside the block to `executor`; None keeps the present one."""
    token = _chosen.set(executor or _chosen.get())
    try:
        # The vectors here are short, and threads inside the linear algebra only fight those of the pool.
        with _libraries().limit(limits=1):
            yield
    finally:
        _chosen.reset(token)


@contextmanager
def with_workers(modules: Sequence[str]) -> Iterator[None]:
    """Inside the block, long work is shared with other processes: `EVT_WORKERS`, or one for each further core."""
    asked = os.environ.get("EVT_WORKERS", "").strip()
    if asked and not asked.isdecimal():
        raise InputError(Message("bad_workers", text=asked))
    workers = Workers(min(int(asked), _cores()) if asked else min(_cores() - 1, _MOST_WORKERS), modules)
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)
        workers.close()


@contextmanager
def told_of_long_work(listener: Callable[[Message], None]) -> Iterator[None]:
    """Inside the block, `listener` hears of work that needs much memory, and once of work that will take very long."""
    token = _listeners.set([listener])
    try:
        yield
    finally:
        _listeners.reset(token)


def tell(message: Message) -> None:
    """Pass a notice of heavy work to whoever listens."""
    for listener in _listeners.get() or ():
        listener(message)


def paced(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The items, of which there are `count`. The time that the first ones take tells that of all."""
    start = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        spent, listeners = time.monotonic() - start, _listeners.get()
        if listeners and spent > _SECONDS_TO_JUDGE and spent * (count / done - 1) > _LONG_SECONDS:
            listeners.pop()(Message("long_work", minutes=round(spent * (count / done - 1) / 60)))


def map_threads(task: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run `task` on each item on a pool of threads, and return the answers in the order of the items.

    Work that a task starts is done inside that task, so the pool cannot deadlock.
    """
    work = list(items)
    if len(work) < 2 or _in_task.get():
        return [task(item) for item in work]
    try:
        return list(paced((_chosen.get() or _threads(os.getpid())).map(partial(_run, task), work), len(work)))
    except BrokenExecutor as error:
        raise WorkLostError(Message("worker_lost")) from error


def map_processes(task: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """Run `task` on each item in worker processes. It suits work that takes longer than copying its data."""
    work = list(items)
    return submit(task, work)() if len(work) > 1 else _in_turn(task, work)


def submit(task: Callable[[Item], Answer], items: Iterable[Item]) -> Callable[[], list[Answer]]:
    """Start `task` on the items in worker processes, and return a function that finishes them and gives the answers.

    The task may see its data as they are now or as they are then, so they must not change meanwhile.
    """
    work, workers = list(items), _workers.get()
    if _chosen.get():
        return partial(map_threads, task, work)
    if not workers or not work or _in_task.get() or not (batch := workers.batch(partial(_run, task), work)):
        return partial(_in_turn, task, work)
    workers.offer(batch)
    return partial(_finish, batch, task, work, math.ceil(len(work) / (1 + len(workers))))


def _in_turn(task: Callable[[Item], Answer], work: list[Item]) -> list[Answer]:
    return list(paced(map(task, work), len(work)))


def _finish(batch: Batch, task: Callable[[Item], Answer], work: list[Item], own_share: int) -> list[Answer]:
    """Of several faults, that of the first item is raised, whoever met it."""
    own: dict[int, Answer] = {}
    faults: dict[int, Exception] = {}
    for position in paced(batch.taken(), own_share):
        try:
            own[position] = _run(task, work[position])
        except Exception as error:
            faults[position] = error
            batch.close()
    for position, item in enumerate(work):
        if position in faults:
            raise faults[position]
        if position not in own:
            reply = batch.replies[position].result()
            own[position] = pickle.loads(reply) if reply else _run(task, item)
    return [own[position] for position in range(len(work))]


def _run(task: Callable[[Item], Answer], item: Item) -> Answer:
    token = _in_task.set(True)
    try:
        return task(item)
    finally:
        _in_task.reset(token)
