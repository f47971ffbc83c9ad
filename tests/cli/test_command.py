"""Usage, errors, configs, outputs and the surroundings that cron provides."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pdd_cli.cli.main import cli
from pdd_cli.runtime.cores import usable_cores
from tests.running import COMMAND, ROOT, SAMPLES, error_of, pdd, pdd_here, rows, start


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("dedup nowhere", 1, "nowhere"),
        ("dedup", 2, "input"),
        ("dedup cifs --treshold 1", 2, "--threshold"),
        ("dedup cifs -t -1", 2, "threshold"),
        ("dedup cifs -t nan", 2, "threshold"),
        ("dedup cifs -k 0", 2, "k must"),
        ("dedup cifs -k 1000000000", 2, "limit"),
        ("dedup cifs --jobs 0", 2, "--jobs"),
        ("dedup cifs --metric 0.5", 2, "--metric"),
        ("dedup cifs --exact -t 0.01", 2, "exact"),
        ("dedup cifs --since last", 2, "store"),
        ("dedup cifs --since yesterday", 2, "--since"),
        ("dedup cifs --keep x --drop x", 2, "both"),
        ("dedup cifs -o nowhere/pairs.csv", 1, "nowhere/pairs.csv"),
        ("dedup cifs -o cifs", 1, "cifs"),
        ("dedup cifs -o cifs/rutile.cif", 1, "refusing"),
        ("dedup cifs/broken.cif", 1, "nothing readable: broken.cif"),
        ("dedup cifs --against cifs", 1, "nothing to compare"),
        ("dedup cifs --config nothing.toml", 2, "nothing.toml"),
        ("compute cifs -o cifs", 1, "not a store"),
        ("compute cifs/broken.cif -o store", 1, "nothing readable"),
        ("compute cifs -o store --shard 3/2", 2, "--shard"),
        ("index cifs", 1, "not a store"),
        ("info nowhere", 1, "nowhere"),
        ("compare cifs cifs/rutile.cif", 1, "name one"),
    ],
)
def test_a_mistake_gives_one_clear_line_and_changes_nothing(arguments, status, words, samples):
    assert words in error_of(*arguments.split(), status=status)
    assert os.listdir() == ["cifs"]
    assert [path.read_bytes() for path in sorted(samples.iterdir())] == [
        path.read_bytes() for path in sorted(SAMPLES.iterdir())
    ]


def test_exit_statuses_keep_the_report():
    assert pdd("dedup", SAMPLES, "--fail-on-duplicates", "--quiet", "-o", "a.csv", status=3).stderr == ""
    assert "broken.cif" in error_of("dedup", SAMPLES, "--strict", "-q", "-o", "b.csv")
    assert len(rows(Path("a.csv"))) == len(rows(Path("b.csv"))) == 5
    assert (
        rows(pdd("dedup", SAMPLES / "rutile.cif", SAMPLES / "anatase.cif", "--fail-on-duplicates", "--strict").stdout)
        == []
    )


def test_flags_override_a_config():
    Path("c.toml").write_text(
        'threshold = 0.001\nno_hydrogens = true\n[dedup]\nmatch = "sites"\n[compute]\nprune = true', "utf-16"
    )
    assert len(rows(pdd("dedup", SAMPLES, "--config", "c.toml").stdout)) == 1
    assert len(rows(pdd("dedup", SAMPLES, "-t", 0.01, "--config", "c.toml").stdout)) == 3
    assert len(rows(pdd("dedup", SAMPLES, "--config", ROOT / "configs/near.toml", "--exact").stdout)) == 2
    assert len(rows(pdd("dedup", SAMPLES, "--config", ROOT / "configs/exact.toml", "-t", 0.01).stdout)) == 5


def test_a_config_for_searches_does_not_stop_the_other_commands():
    salt = SAMPLES / "halite.cif"
    Path("c.toml").write_text('match = "sites"')
    assert rows(pdd("novelty", salt, "--against", SAMPLES, "--config", "c.toml").stdout)[0]["verdict"] == "known"
    Path("c.toml").write_text('[novelty]\nmatch = "sites"')
    assert "c.toml: match" in error_of("novelty", salt, "--against", SAMPLES, "--config", "c.toml", status=2)


def test_one_pair_is_not_sent_to_the_cluster_of_a_config(monkeypatch):
    monkeypatch.setitem(sys.modules, "pdd_cli.runtime.cluster", None)
    Path("c.toml").write_text('scheduler = "unused"')
    pdd_here("compare", SAMPLES / "halite.cif", SAMPLES / "rutile.cif", "--config", "c.toml")


@pytest.mark.parametrize(
    "text", ["treshold = 1", "k = 1.5", "quiet = 1", "[dedup]\nprune = true", "[other]\nk = 1", "k = ["]
)
def test_a_bad_config_is_named(text):
    Path("c.toml").write_text(text)
    assert "c.toml" in error_of("dedup", SAMPLES, "--config", "c.toml", status=2)


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pdd_cli", "dedup", "--help"], capture_output=True, text=True
    )
    assert "Examples:" in done.stdout
    assert not {"numpy", "numba", "pyarrow", "rich"} & {
        line.split("|")[-1].strip() for line in done.stderr.splitlines()
    }


def test_it_ends_quietly_when_the_reader_hangs_up():
    with start("dedup", SAMPLES, "--skipped", "skipped.csv", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert len(rows(Path("skipped.csv"))) == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named():
    assert "No space left" in error_of("dedup", SAMPLES, "-o", "/dev/full")


def test_a_terminal_gets_a_progress_bar_and_no_markup(samples):
    shutil.copy(samples / "broken.cif", samples / "[red]\x1b[5m.cif")
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, "dedup", "cifs", "-o", "pairs.csv"], stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True
    )
    shown = b""
    while b"Found" not in shown:
        shown += os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    assert b"Reading" in shown
    assert rb"[red]\x1b[5m.cif" in shown


def test_no_locale_and_no_home(samples):
    shutil.copy(samples / "rutile.cif", samples / "Ångström.cif")
    bare = {"HOME": "/proc/none", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    bare |= {name: os.environ[name] for name in ("NUMBA_CACHE_DIR", "PYTHONPATH") if name in os.environ}
    assert pdd("dedup", "cifs", env=bare, stdin=subprocess.DEVNULL).stdout == pdd("dedup", "cifs").stdout
    assert "Duplicates" in pdd("compare", "cifs/rutile.cif", "cifs/Ångström.cif", env=bare).stdout


def test_kernels_compile_with_nowhere_to_keep_them():
    code = """
import os
def refuse(*_, **__): raise PermissionError(30, "Read-only file system")
os.makedirs = refuse
import numpy
from pdd_cli.crystals.composition import describe
print(describe(numpy.eye(1, 119, 8, numpy.int64) * 2000)[1])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "['O']\n"


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/cpu.max": "50000 100000", "cpu.max": "max 100000"}),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}),
    ],
)
def test_jobs_respect_a_cpu_quota(membership, files, tmp_path):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path, tmp_path / "membership") == 1


def test_help_has_every_option_under_a_heading_with_the_common_ones_first():
    text = pdd("dedup", "--help").stdout
    options = [each for each in cli.commands["dedup"].params if each.opts[0].startswith("-")]
    assert [each.name for each in options if f"{max(each.opts, key=len)} " not in text] == []
    assert text.index("Common options:") < text.index("--match [") < text.index("Overlays:") < text.index("--max-shift")
