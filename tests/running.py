"""Running the command as a user does."""

import csv
import io
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

from pdd_cli.cli.main import cli
from pdd_cli.cli.run import Run

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_cifs"
COMMAND = [sys.executable, "-m", "pdd_cli"]


def pdd(*arguments, status=0, **options):
    """Run the command, check its exit status, and return the finished process with text outputs."""
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, timeout=300, **options)
    done.stdout, done.stderr = done.stdout.decode(errors="surrogateescape"), done.stderr.decode()
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert "a fault in pdd" not in done.stderr
    return done


def pdd_here(*arguments, status=0):
    """Run the command quietly in this process, which is far quicker. Its errors are raised."""
    words = [*map(str, arguments), "--quiet"]
    with patch.object(Run, "starts_processes", False):
        assert (cli.main(words, standalone_mode=False) or 0) == status


def start(*arguments, **options):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)


def error_of(*arguments, status=1, **options):
    """The one line that a failing command prints."""
    (line,) = pdd(*arguments, status=status, **options).stderr.splitlines()
    assert line.startswith("pdd: error: ")
    return line


def rows(text):
    return list(csv.DictReader(io.StringIO(text.read_text("utf-8") if isinstance(text, Path) else text, newline="")))


def pairs(text):
    return {(row["id_a"], row["id_b"]): row for row in rows(text)}


def wait_until(condition):
    for _ in range(24_000):
        if found := condition():
            return found
        time.sleep(0.005)
    raise AssertionError("it never happened")


def children(pid):
    return [int(child) for path in Path(f"/proc/{pid}/task").glob("*/children") for child in path.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
