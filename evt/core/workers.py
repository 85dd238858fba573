"""Other Python processes that share long work with this one. Threads cannot: most of it holds the interpreter's lock.

A worker only ever saves time. Whatever it cannot finish cleanly is done again in the main process, so faults and
warnings appear there, and a worker that dies or never starts costs nothing else.
"""

import gc
import io
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from importlib import import_module
from typing import IO, Any

_MOST_BYTES = 100_000_000  # a copy of more would cost too much memory
_START = "import sys, pickle; sys.path[:] = pickle.load(sys.stdin.buffer); from evt.core.workers import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _SmallBuffer(io.BytesIO):
    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > _MOST_BYTES:
            raise OverflowError
        return super().write(content)


def _pickled(value: Any) -> bytes:
    pickle.dump(value, buffer := _SmallBuffer(), pickle.HIGHEST_PROTOCOL)
    return buffer.getvalue()


class Batch:
    """A task and its items. Each item is taken once, by whoever is free first."""

    def __init__(self, task: Callable[[Any], Any], items: Sequence[Any]) -> None:
        self.content = _pickled((task, items))
        self.replies: list[Future[bytes]] = [Future() for _ in items]
        self._open = deque(range(len(items)))

    def taken(self) -> Iterator[int]:
        """The positions of the items that fall to the caller."""
        with suppress(IndexError):
            while True:
                yield self._open.popleft()

    def close(self) -> None:
        self._open.clear()


class Workers:
    """They start at once, and import `modules` while the main process does its own imports."""

    def __init__(self, count: int, modules: Sequence[str]) -> None:
        self._processes: list[tuple[subprocess.Popen[bytes], queue.SimpleQueue[Batch | None]]] = []
        self._outgrown = False
        for _ in range(count):
            with suppress(OSError):
                self._start(modules)

    def __len__(self) -> int:
        return len(self._processes)

    def _start(self, modules: Sequence[str]) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
        )
        assert process.stdin and process.stdout
        batches: queue.SimpleQueue[Batch | None] = queue.SimpleQueue()
        self._processes.append((process, batches))
        pickle.dump(sys.path, process.stdin)
        pickle.dump(gc.get_threshold(), process.stdin)
        _send(process.stdin, modules)
        threading.Thread(target=_feed, args=(process.stdin, process.stdout, batches), daemon=True).start()

    def batch(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Batch | None:
        """None from the first that is too large to copy: a run's data only grow, and even trying costs memory."""
        with suppress(OverflowError):
            return None if self._outgrown else Batch(task, items)
        self._outgrown = True
        return None

    def offer(self, batch: Batch) -> None:
        for _, batches in self._processes:
            batches.put(batch)

    def close(self) -> None:
        for process, batches in self._processes:
            batches.put(None)
            process.kill()
            process.wait()


def _send(stream: IO[bytes], value: Any) -> None:
    pickle.dump(value, stream)
    stream.flush()


def _feed(requests: IO[bytes], replies: IO[bytes], batches: queue.SimpleQueue[Batch | None]) -> None:
    """Until the worker is gone. An empty reply hands the item back."""
    with suppress(OSError, EOFError, pickle.PickleError), requests, replies:
        pickle.load(replies)  # it is ready
        while batch := batches.get():
            content = batch.content
            for position in batch.taken():
                reply = b""
                try:
                    _send(requests, (content, position))
                    content, reply = b"", pickle.load(replies)
                finally:
                    batch.replies[position].set_result(reply)


def serve() -> None:
    """The life of a worker. It ends when the main process does, however that ends, since its input then closes."""
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get among the replies
    gc.set_threshold(*pickle.load(requests))
    for module in pickle.load(requests):
        import_module(module)
    _send(replies, None)
    while True:
        content, position = pickle.load(requests)
        if content:
            task, items = pickle.loads(content)
        reply = b""
        with suppress(Exception), warnings.catch_warnings(record=True) as warned:
            answer = task(items[position])
            reply = b"" if warned else _pickled(answer)
        _send(replies, reply)
