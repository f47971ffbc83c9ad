"""No output takes the place of an input, and a kept copy can take the place of its own."""

import gzip
import os
from pathlib import Path

import pytest

from tests.jobs.test_dropping import salt, write
from tests.running import error_of, pdd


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
    assert "1 of them kept because their reference file" in done.stderr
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
