"""Worker processes, for reading: it holds the GIL, and a file that kills its worker must not end the run."""

import multiprocessing
import os
import pickle
import signal
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any

from pdd_cli.compute.runners import Runner, WorkerLost

# Forked workers inherit the loaded kernels and start at once. Elsewhere than on Linux forking is not safe.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def _send(channel: socket.socket, message: Any) -> None:
    """Arrays go out from their own memory, without a copy."""
    buffers: list[pickle.PickleBuffer] = []
    parts = [memoryview(pickle.dumps(message, 5, buffer_callback=buffers.append)), *(each.raw() for each in buffers)]
    channel.sendall(struct.pack(f"{len(parts) + 1}q", len(parts), *map(len, parts)))
    for part in filter(len, parts):
        channel.sendall(part)


def _read(channel: socket.socket, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest:
        if not (count := channel.recv_into(rest, 0, socket.MSG_WAITALL)):
            raise EOFError
        rest = rest[count:]
    return data


def _receive(channel: socket.socket) -> Any:
    (count,) = struct.unpack("q", _read(channel, 8))
    body, *buffers = (_read(channel, size) for size in struct.unpack(f"{count}q", _read(channel, 8 * count)))
    return pickle.loads(body, buffers=buffers)


def _follow(parent: int) -> None:
    """End the worker soon after its parent, even one that was killed outright."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


def _serve(channel: socket.socket, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
        while True:
            function, task = _receive(channel)
            try:
                _send(channel, (function(task), None))
            except Exception as error:
                _send(channel, (None, error))
    finally:
        os._exit(1)


class _Worker:
    def __init__(self) -> None:
        self.channel, theirs = socket.socketpair()
        theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 << 20)
        self.process = _CONTEXT.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
        with theirs:
            self.process.start()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class ProcessRunner(Runner):
    """Each thread hands its task to an idle worker and waits. A worker that dies is replaced."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._workers: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._changing = threading.Lock()
        self._closed = False

    def __exit__(self, *_: object) -> None:
        with self._changing:
            self.stop_workers()
        super().__exit__(None)
        for worker in self._workers:
            worker.channel.close()

    def stop_workers(self) -> None:
        self._closed = True
        for worker in self._workers:
            worker.stop()

    def _add_worker(self) -> None:
        with self._changing:
            if not self._closed:
                self._workers.append(_Worker())
            self._idle.put(self._workers[-1])

    def _call(self, function: Callable[[Any], Any], task: Any) -> Any:
        worker = self._idle.get()
        try:
            _send(worker.channel, (function, task))
            result, error = _receive(worker.channel)
        except (OSError, EOFError, MemoryError):
            with self._changing:
                worker.stop()
                worker.channel.close()
            self._add_worker()
            code = worker.process.exitcode
            raise WorkerLost(f"its worker died ({signal.strsignal(-code) if code < 0 else f'status {code}'})") from None
        self._idle.put(worker)
        if error:
            raise error
        return result

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        if len(self._workers) < self.jobs:  # one more with each task, so a small job starts few
            self._add_worker()
        return super().submit(partial(self._call, function), task)
