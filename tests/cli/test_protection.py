"""No output takes the place of an input, and a kept copy can take the place of its own."""

import array
import fcntl
import gzip
import os
import subprocess
import termios
from pathlib import Path

import pytest

import pdd_cli
from tests.dumps import WRITERS, crystals_of
from tests.dumps import write as write_dump
from tests.jobs.test_dropping import salt, write
from tests.running import error_of, pdd, pdd_here, start, wait_until


def table(*numbers):
    return "name,cif\n" + "".join(f'salt{number},"{salt(number)}"\n' for number in numbers)


@pytest.fixture
def tables():
    """Every way to a table from the folder `data`, and one table beside it."""
    for path in ("data/plain.csv", "raw/blob", "raw/inner/deep.csv", "named.csv"):
        write(path, table(0, 1))
    write("data/packed.CSV.gz", gzip.compress(table(2).encode()))
    write("raw/download", salt())
    for target, link in (("blob", "link.csv"), ("inner", "inner"), ("download", "link.cif"), ("../data", "loop")):
        os.symlink(f"../raw/{target}", f"data/{link}")
    write("folders.txt", "data\n")
    write("links.txt", "data/link.csv\n")


@pytest.mark.parametrize(
    ("computed", "arguments"),
    [
        ("", "dedup data --include *.csv -o data/packed.CSV.gz"),
        ("", "dedup data --include *.csv -o data/link.csv"),
        ("", "dedup data --include *.csv --groups data/inner/deep.csv"),
        ("", "dedup data --drop raw/download"),
        ("", "dedup --files-from folders.txt --include *.csv -o data/plain.csv"),
        ("", "dedup --files-from links.txt -o raw/blob"),
        ("", "dedup - -o named.csv"),
        ("", "dedup --files-from - --keep named.csv"),
        ("named.csv", "dedup store -o named.csv"),
        ("named.csv", "dedup data/plain.csv --against store --write-kept named.csv"),
        ("named.csv", "compute -o store --skipped named.csv"),
        ("data --include *.csv", "compute data -o store --skipped data/plain.csv"),
        ("data --include *.csv", "query named.csv --in store -o data/link.csv"),
        ("--files-from links.txt", "dedup store -o data/link.csv"),
    ],
)
def test_no_output_replaces_an_input(computed, arguments, tables):
    if computed:
        pdd("compute", *computed.split(), "-o", "store")
    target = Path(arguments.split()[-1])
    before = target.read_bytes()
    with open("named.csv", "rb") as redirected:
        assert "it is one of the inputs" in error_of(*arguments.split(), stdin=redirected)
    assert target.read_bytes() == before


def test_no_output_replaces_the_config(tables):
    write("options.toml", "threshold = 0.02")
    assert "it is one of the inputs" in error_of("dedup", "named.csv", "--config", "options.toml", "-o", "options.toml")
    assert Path("options.toml").read_text() == "threshold = 0.02"


def test_an_earlier_output_beside_the_inputs_is_replaced(tables):
    write("data/pairs.csv", "earlier")
    pdd("compute", "data", "-o", "store")
    pdd("dedup", "data", "store", "-o", "data/pairs.csv")
    assert Path("data/pairs.csv").read_text().startswith("id_a,")


def kept(*arguments):
    return pdd("dedup", *arguments, "--against", "store", "--write-kept", "-")


def test_a_kept_copy_relies_only_on_reference_files_that_are_there():
    write("known.csv", table(0, 1))
    write("new.csv", table(1, 2, 2))
    pdd("compute", "known.csv", "-o", "store")
    assert kept("new.csv").stdout == table(2)
    os.remove("known.csv")
    done = kept("new.csv")
    assert done.stdout == table(1, 2)
    assert "1  its reference file has changed or gone" in done.stderr
    assert kept("new.csv", "--trust-reference").stdout == table(2)


@pytest.mark.parametrize("trust", ["--trust-reference", "--no-trust-reference"])
def test_a_kept_copy_does_not_rely_on_its_own_input_under_other_ids(trust):
    write("all.csv", table(0, 1))
    pdd("compute", "all.csv", "--id-column", "name", "-o", "store")
    assert kept("all.csv", trust).stdout == table(0, 1)


def test_a_kept_copy_does_not_trust_its_own_input_in_a_renamed_folder():
    write("known/all.csv", table(0, 1))
    pdd("compute", "known/all.csv", "-o", "store")
    os.rename("known", "moved")
    assert kept("moved/all.csv", "--trust-reference").stdout == table(0, 1)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("option", ["--drop", "--output", "--write-kept"])
def test_no_output_replaces_a_file_of_structures(name, option):
    other = write_dump(name, crystals_of(2, seed=1))
    given, before = write_dump(name, crystals_of(2), folder="in"), other.read_bytes()
    with pytest.raises(pdd_cli.PddError, match="refusing to write"):
        pdd_here("dedup", option, other, given)
    assert other.read_bytes() == before


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("has_attributes", [True, False])
def test_an_earlier_kept_copy_is_replaced(name, has_attributes, monkeypatch):
    if not has_attributes:
        monkeypatch.delattr(os, "setxattr")
    given = write_dump(name, crystals_of(2), folder="in")
    pdd_cli.write_kept(given, name)
    if name.endswith(".cif") and not os.listxattr(name):
        with pytest.raises(pdd_cli.PddError, match="not an earlier"):
            pdd_cli.write_kept(given, name)
    else:
        assert pdd_cli.write_kept(given, name).written == 2


def test_a_kept_copy_that_took_the_place_of_its_input_is_not_replaced():
    write("all.csv", table(0, 0))
    write("other.csv", table(1, 1))
    pdd_cli.write_kept("all.csv", "kept.csv")
    os.replace("kept.csv", "all.csv")
    with pytest.raises(pdd_cli.PddError, match="not an earlier"):
        pdd_cli.write_kept("other.csv", "all.csv")


def test_a_kept_copy_that_was_edited_is_not_replaced():
    write("all.csv", table(0, 0))
    pdd_cli.write_kept("all.csv", "kept.csv")
    write("kept.csv", table(0, 1))
    with pytest.raises(pdd_cli.PddError, match="not an earlier"):
        pdd_cli.write_kept("all.csv", "kept.csv")


@pytest.mark.parametrize("end", [b"\n", b"\0"])
def test_a_run_that_is_stopped_leaves_whole_paths_in_a_pipe(end):
    folder = "d" * 200
    for number in range(500):
        write(f"{folder}/{number}.cif", salt())
    run = start("dedup", folder, "--drop", "-", *(["--null"] if end == b"\0" else []), stdout=subprocess.PIPE)
    waiting = array.array("i", [0])
    wait_until(lambda: fcntl.ioctl(run.stdout, termios.FIONREAD, waiting) or waiting[0] > 55_000)
    run.terminate()
    run.wait()
    listed = run.stdout.buffer.read()
    assert listed.endswith(b".cif" + end)
    assert listed.count(end) < 499


def test_a_file_is_synced_before_it_gets_its_name(monkeypatch):
    write("a.cif", salt())
    was_named = []
    monkeypatch.setattr(os, "fsync", lambda _: was_named.append(os.path.exists("drop.txt")))
    pdd_here("dedup", "a.cif", "--drop", "drop.txt")
    assert was_named == [False]


@pytest.mark.parametrize("start", ["", " ", "\n", "\r\n "])
def test_a_name_that_a_spreadsheet_would_run_gets_an_apostrophe(start):
    write(f"cifs/{start}=1.cif", salt())
    pdd_here("dedup", "cifs", "--groups", "groups.csv")
    assert Path("groups.csv").read_bytes().count(f"'{start}=1.cif".encode()) == 2
