"""Worker processes that die, cannot start, or are refused their socket buffer."""

import errno
import multiprocessing
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from pdd_cli.errors import PddError
from pdd_cli.runtime import processes
from pdd_cli.runtime.processes import ProcessRunner
from pdd_cli.runtime.runners import WorkerLost
from tests.running import wait_until

pytestmark = pytest.mark.filterwarnings("ignore:This process")

ECHO_STANDARD_INPUT = """
import os, sys, time
from pdd_cli.runtime import processes
from pdd_cli.runtime import runners

def echo(line):
    if line == b"die":
        time.sleep(0.2)  # until the parent waits for its next line
        with open("draft", "w") as file:
            file.write(str(os.getpid()))
        os.rename("draft", "victim")
        os.kill(os.getpid(), 9)
    return line.decode()

if __name__ == "__main__":
    processes.START_METHOD = sys.argv[1]
    with processes.ProcessRunner(1) as runner:
        for _, future in runner.submit_ahead(echo, ((None, line.strip()) for line in sys.stdin.buffer)):
            try:
                print(runner.result(future))
            except runners.WorkerLost:
                print("lost")
"""


def is_gone(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_worker_that_dies_while_standard_input_is_read_is_replaced(method):
    Path("echo.py").write_text(ECHO_STANDARD_INPUT)
    with subprocess.Popen(
        [sys.executable, "echo.py", method], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        try:
            process.stdin.write(b"a\ndie\nb\n")
            process.stdin.flush()
            wait_until(lambda: os.path.exists("victim") and is_gone(int(Path("victim").read_text())))
            assert process.communicate(b"c\n", timeout=120)[0].split() == [b"a", b"lost", b"b", b"c"]
        finally:
            process.kill()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_only_the_submitting_thread_starts_workers(method, monkeypatch):
    starters, start = [], multiprocessing.process.BaseProcess.start

    def record(process):
        starters.append(threading.current_thread())
        start(process)

    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", record)
    monkeypatch.setattr(processes, "START_METHOD", method)
    with ProcessRunner(2) as runner:
        fatal = [runner.submit(os._exit, 7) for _ in range(3)]
        assert runner.result(runner.submit(abs, -1)) == 1
        for future in fatal:
            with pytest.raises(WorkerLost, match="status 7"):
                runner.result(future)
    assert len(starters) >= 3
    assert set(starters) == {threading.current_thread()}


def test_closing_releases_tasks_that_wait_for_a_dead_worker():
    with ProcessRunner(1) as runner:
        futures = [runner.submit(os._exit, 1) for _ in range(3)]
        wait_until(futures[0].done)
    assert all(future.done() for future in futures)


def refusing(number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    return refuse


def test_a_refused_socket_buffer_does_no_harm(monkeypatch):
    monkeypatch.setattr(socket.socket, "setsockopt", refusing(errno.ENOBUFS))
    with ProcessRunner(1) as runner:
        assert list(runner.map(bytes, [5 << 20])) == [bytes(5 << 20)]


def test_it_goes_on_with_the_workers_that_can_start(monkeypatch):
    with ProcessRunner(4) as runner:
        assert list(runner.map(abs, [-1])) == [1]
        monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", refusing(errno.EAGAIN))
        assert list(runner.map(abs, [-2, -3])) == [2, 3]
    with ProcessRunner(4) as runner, pytest.raises(PddError, match="cannot start a worker"):
        runner.submit(abs, -1)
