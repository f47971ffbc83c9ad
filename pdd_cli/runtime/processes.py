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
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from pdd_cli.errors import PddError, cause
from pdd_cli.runtime.runners import Runner, WorkerLost

# Forked workers inherit the loaded kernels and start at once. Elsewhere than on Linux forking is not safe.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"

_SEND_BUFFER = 4 << 20  # bytes: a worker hands over a whole result without waiting for its reader
_CHECK_INTERVAL = 0.05  # seconds between looks for dead workers, while waiting for a result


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
        context: Any = multiprocessing.get_context(START_METHOD)
        self.channel, theirs = socket.socketpair()
        with theirs:
            with suppress(OSError):  # Darwin refuses a size over its limit, and any size works
                theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            self.process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
            try:
                self.process.start()
            except OSError:
                self.channel.close()
                raise

    def stop(self) -> None:
        self.process.kill()
        self.process.join()

    def cause_of_death(self) -> str:
        code = self.process.exitcode
        return str(signal.strsignal(-code)) if code and code < 0 else f"status {code}"


class ProcessRunner(Runner):
    """Each pool thread hands its task to an idle worker and waits. A worker that dies is replaced.

    Workers are started only by the thread that submits tasks and waits for results. A fork from a pool thread would
    copy the locks that the submitting thread holds, such as that of standard input, and nothing would release them.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._workers: list[_Worker] = []  # those not known to be dead
        self._idle: SimpleQueue[_Worker | None] = SimpleQueue()  # None once the runner is closed
        self._wanted = 0
        self._changing = threading.Lock()

    def __exit__(self, *_: object) -> None:
        with self._changing:
            self.stop_workers()
        self._idle.put(None)
        super().__exit__(None)
        for worker in self._workers:
            worker.channel.close()

    def stop_workers(self) -> None:
        for worker in list(self._workers):
            worker.stop()

    def _start_missing_workers(self) -> None:
        with self._changing:
            while len(self._workers) < self._wanted:
                try:
                    worker = _Worker()
                except OSError as error:
                    if not self._workers:
                        raise PddError(f"cannot start a worker process: {cause(error)}") from error
                    self._wanted = len(self._workers)  # go on with fewer
                    return
                self._workers.append(worker)
                self._idle.put(worker)

    def _call(self, function: Callable[[Any], Any], task: Any) -> Any:
        worker = self._idle.get()
        if worker is None:
            self._idle.put(None)
            raise WorkerLost("its worker was stopped")
        try:
            _send(worker.channel, (function, task))
            result, error = _receive(worker.channel)
        except (OSError, EOFError, MemoryError):
            self._retire(worker)
            raise WorkerLost(f"its worker died ({worker.cause_of_death()})") from None
        except Exception:  # a message that cannot be pickled or unpickled leaves the worker as it was
            self._idle.put(worker)
            raise
        self._idle.put(worker)
        if error:
            raise error
        return result

    def _retire(self, worker: _Worker) -> None:
        with self._changing:
            worker.stop()
            worker.channel.close()
            self._workers.remove(worker)

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        self._wanted = min(self._wanted + 1, self.jobs)  # one more with each task, so a small job starts few
        self._start_missing_workers()
        return super().submit(partial(self._call, function), task)

    def result(self, future: Future[Any]) -> Any:
        while not wait([future], _CHECK_INTERVAL).done:
            self._start_missing_workers()
        return future.result()
