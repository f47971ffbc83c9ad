"""One record for each file, and no part of a damaged or linked input lost in silence."""

import bz2
import csv
import gzip
import io
import lzma
import os
import shutil
import tarfile
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pdd_cli import Settings
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files import name_set, walk
from pdd_cli.reading.files.file_list import open_list
from pdd_cli.reading.files.identity import FileKind, identity
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import file_stamp, open_source
from pdd_cli.runtime.runners import Runner
from tests.running import SAMPLES

RUTILE = (SAMPLES / "rutile.cif").read_bytes()
BODY = RUTILE[RUTILE.index(b"\n", RUTILE.index(b"data_")) :]
CODECS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])


def blocks(first, end):
    return b"".join(b"data_b%d%s" % (number, BODY) for number in range(first, end))


def read(name):
    """The ids, the skips' reasons by id, and the records by name."""
    source, ids, skips, records = open_source(name), [], {}, {}
    with Runner(1) as runner:
        job = Job(Settings())
        for entries in read_entries(Walker().files(0, source), {0: source}, job, runner, Selection()):
            assert not {each.file for each in entries.documents} & set(records)
            assert not {record.name for record in entries.records} & set(records)
            ids += [each.id for each in entries.documents]
            skips |= {each.id: error.reason for each, error in entries.skipped}
            records |= {record.name: record for record in entries.records}
    return ids, skips, records


def tar_of(**members):
    """A member that is given as a string is a hard link."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name.replace("_", "."))
            if isinstance(content, str):
                member.type, member.linkname = tarfile.LNKTYPE, content
                archive.addfile(member)
            else:
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def table_of(count):
    text = io.StringIO()
    csv.writer(text).writerows([("id", "cif"), *((number, RUTILE.decode()) for number in range(count))])
    return text.getvalue().encode()


def test_kinds_come_from_content_on_every_route():
    os.mkdir("in")
    shutil.copy(SAMPLES / "rutile.cif", "in/plain.cif")
    shutil.move(shutil.make_archive("z", "zip", "in"), "in/zip.cif")
    shutil.copy(SAMPLES / "broken.cif", "in")
    pq.write_table(pa.table({"cif": [RUTILE.decode()]}), "in/parquet.cif")
    Path("in/tar.cif").write_bytes(tar_of(a_cif=RUTILE))
    Path("in/tgz.cif").write_bytes(gzip.compress(tar_of(a_cif=RUTILE)))
    Path("in/csv.cif").write_bytes(table_of(1))
    Path("in/many.cif").write_bytes(b"data_global\n_journal_year 1999\n" + blocks(0, 1200))
    Path("in/half.cif").write_bytes(RUTILE + (SAMPLES / "broken.cif").read_bytes())
    Path("in/cif.tar").write_bytes(tar_of())
    expected = {
        **dict.fromkeys(["plain.cif", "many.cif"], (FileKind.CIF, True)),
        **dict.fromkeys(["broken.cif", "half.cif"], (FileKind.CIF, False)),
        **dict.fromkeys(["zip.cif", "tar.cif", "tgz.cif", "cif.tar"], (FileKind.ARCHIVE, True)),
        **dict.fromkeys(["parquet.cif", "csv.cif"], (FileKind.TABLE, True)),
    }
    records = read("in")[2]
    assert {name: (record.kind, record.whole) for name, record in records.items()} == expected
    assert sorted(record.number for record in records.values()) == list(range(len(expected)))
    for name, record in records.items():
        status = os.stat(f"in/{name}")
        assert (record.device, record.inode, record.stamp) == (status.st_dev, status.st_ino, file_stamp(status))
        assert read(f"in/{name}")[2][name].kind == record.kind


def test_identity_joins_links_and_parts_hard_links(samples):
    os.link("cifs/rutile.cif", "cifs/hard.cif")
    os.symlink("cifs", "folder")
    for name in ("rutile.cif", "halite.cif"):
        os.symlink(f"cifs/{name}", name)
        assert len({identity(path) for path in (name, f"folder/{name}", f"cifs/../cifs/{name}")}) == 1
    assert identity("cifs/hard.cif") != identity("cifs/rutile.cif")
    assert {"hard.cif", "rutile.cif"} <= set(read("cifs")[0])


def test_one_folder_through_two_mounts_is_listed_once(samples, monkeypatch):
    """A link that `realpath` cannot see through behaves as a second mount does."""
    os.symlink("cifs", "mount")
    monkeypatch.setattr(walk.os.path, "realpath", os.path.abspath)
    walker = Walker()
    names = ("mount/rutile.cif", "cifs", "mount", "mount/halite.cif")
    assert [len(list(walker.files(0, open_source(name)))) for name in names] == [1, 10, 0, 0]


@CODECS
@pytest.mark.parametrize("padding", [b"", b"\0" * 4, b"\0" * 200_000])
def test_later_streams_are_read_after_padding(pack, padding):
    Path("a.cif").write_bytes(pack(blocks(0, 2)) + padding + pack(blocks(2, 4)) + padding)
    for route in ("a.cif", "."):
        ids, skips, records = read(route)
        assert (len(ids), skips, records["a.cif"].whole) == (4, {}, True)


@CODECS
@pytest.mark.parametrize("count", [1, 3])
def test_damage_after_the_first_stream_is_reported(pack, count):
    later = pack(blocks(5, 7))
    for rest in (b"rubbish", b"X" + later[1:], later[:8] + bytes(20) + later[28:], later[:1], later[:-3]):
        Path("a.cif").write_bytes(pack(blocks(0, count)) + rest)
        for route in ("a.cif", "."):
            ids, skips, records = read(route)
            assert (skips, records["a.cif"].whole) == ({"a.cif": "damaged"}, False)
            assert len(ids) >= count - 1


@pytest.mark.parametrize("form", ["text", "members", "one member", "table"])
def test_a_truncated_file_keeps_all_that_is_whole(form, rng):
    content, mark = {
        "text": (blocks(0, 300), b"\ndata_"),
        "one member": (tar_of(a_cif=blocks(0, 300)), b"\ndata_"),
        "members": (tar_of(**{f"m{number}_cif": RUTILE for number in range(300)}), RUTILE),
        "table": (table_of(300), b'\n"\r\n'),
    }[form]
    for cut in rng.uniform(0.3, 0.9, 4):
        packed, packed_xz = (
            whole[: int(cut * len(whole))] for whole in (gzip.compress(content), lzma.compress(content))
        )
        cases = {packed: zlib.decompressobj(31).decompress(packed)}
        cases[packed_xz] = lzma.LZMADecompressor().decompress(packed_xz)
        if form != "text":
            cases[content[: int(cut * len(content))]] = content[: int(cut * len(content))]
        for data, left in cases.items():
            Path("a.cif").write_bytes(data)
            ids, skips, _ = read(".")
            assert (len(ids), skips["a.cif"]) == (left.count(mark), "damaged")


def test_hard_linked_members_are_structures(monkeypatch):
    archive = tar_of(a_cif=RUTILE, b_cif="a.cif", c_txt=blocks(0, 2), d_cif="./c.txt", e_cif="absent.cif")
    Path("t.tgz").write_bytes(gzip.compress(archive))
    assert read("t.tgz")[:2] == (["a.cif", "b.cif", "d.cif#b0", "d.cif#b1"], {"e.cif": "archive"})
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(archive)))
    ids, skips, records = read("-")
    assert (ids, list(skips), records["stdin"].kind) == (["a.cif"], ["b.cif", "d.cif", "e.cif"], FileKind.STREAM)


def test_leading_dots_in_a_list_never_make_a_path_absolute():
    Path("list").write_text(".//a.cif\n././/b.cif\n.///\n../c.cif\n/d.cif\n")
    assert open_list("list").listed == (".", "../c.cif", "/d.cif", "a.cif", "b.cif")


def test_repeated_names_get_the_first_free_suffix():
    names = [b"a", b"a~3", *[b"a"] * 12]
    Path("f.cif").write_bytes(b"".join(b"data_" + name + BODY for name in names))
    assert read("f.cif")[0] == ["f.cif#a", "f.cif#a~3", "f.cif#a~2", *(f"f.cif#a~{n}" for n in range(4, 15))]


def test_a_name_set_is_exact_and_small(monkeypatch):
    monkeypatch.setattr(name_set, "_BUCKET_BYTES", 1)  # fills the buckets as millions of names would
    tracemalloc.start()
    names = name_set.NameSet()
    assert all(names.add(f"caf\udce9-{number}") for number in range(20_000))
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < 20 * len(names)
    assert [f"caf\udce9-{number}" in names for number in range(19_000, 21_000)] == [True] * 1000 + [False] * 1000


def test_a_long_listing_is_sorted_in_runs(monkeypatch):
    monkeypatch.setattr(name_set, "_RUN", 1500)
    names = [f"{number}é\udce9.cif" for number in np.random.default_rng(0).permutation(6000)]
    assert list(name_set.sorted_names(names)) == sorted(names)
