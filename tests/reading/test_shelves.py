"""Files that are listed and read by the shelf give what they give one by one."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest

from pdd_cli.jobs import early_listing
from pdd_cli.reading.files import name_set, walk
from pdd_cli.reading.files.listed import Shelf
from pdd_cli.reading.files.shelving import statuses_of
from pdd_cli.reading.sources import file_stamp, open_source
from pdd_cli.runtime.memory import make_budget
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection import loading
from pdd_cli.search.collection.loading import load_collection
from pdd_cli.search.collection.opening import LoadRequest
from tests.crystals import cif_text


def text(edge):
    return cif_text((edge, 6, 7, 90, 90, 90), ["K1 K 0 0 0"]).encode()


@pytest.fixture
def folder():
    """Each oddity lies among plain files."""
    os.makedirs("in/inner")
    for number in range(100):
        Path(f"in/{number:02}.cif").write_bytes(text(4 + number / 100))
        Path(f"in/inner/{number:02}é\udce9.cif").write_bytes(text(5 + number / 100))
    Path("in/10.cif").write_bytes(b"data_broken\n")
    Path("in/20.cif").write_bytes(text(3) + text(3.5))
    Path("in/30.cif").write_bytes(gzip.compress(text(3.6)))
    Path("in/40.cif").write_bytes(text(3.7) + b" " * (2 << 20))
    Path("in/50.cif").write_bytes(text(3.8).replace(b"\n", b"\r\n") + b" " * 9000)
    Path("in/._00.cif").write_bytes(b"\0")
    Path("in/60.txt").touch()
    os.symlink("00.cif", "in/70-link.cif")
    os.mkfifo("in/80-pipe.cif")
    os.mkdir("in/90-folder.cif")


def use_small_shelves(monkeypatch):
    """Of four files, which are read three at a time."""
    for name in ("_SHELF_FILES", "_FEWEST_ON_SHELF"):
        monkeypatch.setattr(walk, name, 4)
    for name in ("_SHELF_BYTES", "_SMALL_SHELF_BYTES"):
        monkeypatch.setattr(loading, name, 3 * 4096)


def loaded(*names):
    with Runner(1) as runner:
        request = LoadRequest([open_source(name) for name in names], [], {}, None, ())
        collection = load_collection(request, runner, make_budget(None, 1))
    entries, every = collection.entries, np.arange(len(collection))
    columns = entries.ids.take(every), entries.sources.tolist(), entries.ppc.whole().tolist()
    files = collection.files.paths(entries.files), collection.files.rows.take(entries.files).tolist()
    return list(zip(*columns, *files, strict=True)), list(collection.skips), collection.ignored_files


@pytest.mark.parametrize("names", [["in"], ["in/inner", "in"], ["in/05.cif", "in"], ["in", "in/05.cif"]])
def test_shelves_change_nothing(names, folder, monkeypatch):
    expected, files = loaded(*names), repr(list(walk.Walker().files(0, open_source("in"))))
    assert (len(expected[0]), len(expected[1])) == (200, 2)
    use_small_shelves(monkeypatch)
    assert (
        sum(isinstance(each, Shelf) for each in walk.Walker(statuses_of).files_and_shelves(0, open_source("in"))) > 40
    )
    assert repr(list(walk.Walker(statuses_of).files(0, open_source("in")))) == files
    assert loaded(*names) == expected


def test_a_file_that_changes_after_it_was_listed_is_read_whole_or_skipped(folder, monkeypatch):
    def listing_and_changing(walker, number, source):
        found = list(usual(walker, number, source))
        Path("in/04.cif").write_bytes(text(4.04) + text(8))
        os.remove("in/05.cif")
        return found

    usual = walk.Walker.files_and_shelves
    use_small_shelves(monkeypatch)
    monkeypatch.setattr(walk.Walker, "files_and_shelves", listing_and_changing)
    rows, skips, _ = loaded("in")
    assert sum(row[0].startswith("04.cif#") for row in rows) == 2
    assert {skip.id: skip.reason for skip in skips}["05.cif"] == "io"


@pytest.mark.parametrize("modified", [0, 1, 2**58, 1_790_000_000_123_456_789, 8_000_000_000 * 10**9, -(10**9)])
def test_many_files_get_the_stamps_that_each_gets_alone(modified):
    Path("a.cif").write_bytes(text(4))
    os.utime("a.cif", ns=(0, modified))
    status, found = os.lstat("a.cif"), statuses_of(".", ["a.cif"], 1000)
    expected = [status.st_size], [file_stamp(status)], [status.st_dev], [status.st_ino]
    assert (found and tuple(column.tolist() for column in found)) == (expected if status.st_mtime_ns >= 0 else None)


def dying(folder):
    os._exit(1)


@pytest.mark.parametrize("in_a_run", [7, 1000])
@pytest.mark.parametrize("lister", [walk.packed_listing, dying])
def test_a_folder_that_is_listed_early_has_the_same_names(folder, in_a_run, lister, monkeypatch):
    monkeypatch.setattr(early_listing, "_LARGE_FOLDER", 0)
    monkeypatch.setattr(early_listing, "packed_listing", lister)
    monkeypatch.setattr(name_set, "_RUN", in_a_run)
    inner = os.path.realpath("in/inner")
    with early_listing.EarlyListing([open_source("in/00.cif"), open_source("in/inner")]) as early:
        for path in (os.path.realpath("in"), inner, inner):
            assert list(early.listing_of(path)) == sorted(os.listdir(path))
