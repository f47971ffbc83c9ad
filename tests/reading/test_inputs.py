"""Every kind of input gives the pairs of the plain folder."""

import bz2
import csv
import gzip
import lzma
import os
import resource
import shutil
import tarfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pdd_cli
from pdd_cli.reading import batch_task
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import open_source
from pdd_cli.runtime.processes import ProcessRunner
from tests.running import SAMPLES, error_of, pairs, pdd, rows

TEXTS = {path.stem: path.read_text() for path in sorted(SAMPLES.iterdir()) if path.stem != "broken"}
PAIRS = [
    ("halite", "halite_noisy_supercell"),
    ("halite", "halite_primitive"),
    ("halite_noisy_supercell", "halite_primitive"),
    ("rutile", "rutile_disguised"),
    ("tausonite", "tausonite_swapped"),
]


def assert_pairs(report, pattern):
    assert list(pairs(report)) == [(pattern.format(a), pattern.format(b)) for a, b in PAIRS]


def ids_and_skips(path, **options):
    skips = []
    return [each.id for each in pdd_cli.read(path, on_skip=skips.append, **options)], [skip[::2] for skip in skips]


@pytest.mark.parametrize(
    ("suffix", "pack"),
    [
        (".CIF", bytes),
        (".mcif", bytes),
        (".cif.gz", gzip.compress),
        (".cif.bz2", bz2.compress),
        (".mcif.XZ", lzma.compress),
        (".cif", gzip.compress),
    ],
)
def test_file_forms(suffix, pack, tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    for name, text in TEXTS.items():
        (tmp_path / "in/deep" / (name + suffix)).write_bytes(pack(text.encode()))
    assert_pairs(pdd("dedup", "in").stdout, "deep/{}" + suffix)


@pytest.mark.parametrize("form", ["tar", "gztar", "bztar", "xztar", "zip"])
def test_archives(form, samples):
    (samples / "._halite.cif").write_bytes(b"\0\5\26\7")
    archive = shutil.make_archive("dumps/dump", form, ".", "cifs")
    assert_pairs(pdd("dedup", archive).stdout, "cifs/{}.cif")
    inside = f"{os.path.basename(archive)}/cifs/"
    assert ids_and_skips("dumps") == ([f"{inside}{name}.cif" for name in TEXTS], [(inside + "broken.cif", "loop")])


@pytest.mark.parametrize("form", ["tar", "gztar", "zip"])
def test_a_truncated_archive_is_reported(form, samples):
    archive = Path(shutil.make_archive("dump", form, "cifs"))
    archive.write_bytes(archive.read_bytes()[: archive.stat().st_size // 2 // 512 * 512])
    assert (archive.name, "damaged") in ids_and_skips(archive)[1]


def test_standard_input(samples):
    text = "".join(TEXTS.values()).encode()
    assert_pairs(pdd("dedup", "-", input=text).stdout, "stdin#{}")
    assert_pairs(pdd("dedup", "-", input=gzip.compress(text)).stdout, "stdin#{}")
    with tarfile.open("dump.tar.xz", "w:xz") as archive:
        archive.add("cifs")
    assert_pairs(pdd("dedup", "-", input=Path("dump.tar.xz").read_bytes()).stdout, "cifs/{}.cif")


def test_files_of_many_blocks(tmp_path):
    """One is small, and one is long enough to be streamed."""
    for size in (0, 200_000):
        (tmp_path / "all.cif").write_text(("# padding\n" * (size // 10)).join(TEXTS.values()))
        assert_pairs(pdd("dedup", ".").stdout, "all.cif#{}")


@pytest.mark.parametrize(
    ("end", "encoding"), [("\n", "utf-8"), ("\0", "utf-8"), (" \r\n\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_file_lists(end, encoding, samples):
    names = [f"./cifs/{name}.cif" for name in reversed(TEXTS)] + ["cifs/halite.cif", "gone.cif"]
    done = pdd("dedup", "--files-from", "-", input=end.join([*names, ""]).encode(encoding))
    assert_pairs(done.stdout, "cifs/{}.cif")
    assert "gone.cif: cannot read it" in done.stderr


@pytest.mark.parametrize(
    ("delimiter", "encoding", "title"), [(",", "utf-8", ""), (";", "utf-8-sig", "Export\n\n"), ("\t", "utf-16", "")]
)
def test_csv_tables(delimiter, encoding, title):
    with open("t.csv", "w", encoding=encoding, newline="") as file:
        file.write(title)
        csv.writer(file, delimiter=delimiter).writerows(
            [("", "Material_ID", "CIF"), *((1, *row) for row in TEXTS.items()), (), (2, "blank", "")]
        )
    assert ids_and_skips("t.csv") == ([f"t.csv#{name}" for name in TEXTS], [("t.csv#blank", "not-cif")])


def test_parquet_tables_and_column_options():
    pq.write_table(pa.table({"key": list(TEXTS), "text": list(TEXTS.values())}), "t.parquet")
    assert_pairs(pdd("dedup", "t.parquet", "--cif-column", "text", "--id-column", "key").stdout, "t.parquet#{}")
    assert ids_and_skips("t.parquet", cif_column="text")[0][:2] == ["t.parquet#1", "t.parquet#10"]
    assert "'key', 'text'" in error_of("dedup", "t.parquet")
    assert "refusing" in error_of("dedup", "t.parquet", "--cif-column", "text", "-o", "t.parquet")


def test_links_loops_and_litter_make_no_false_pair(samples):
    (samples / "loop").symlink_to(".")
    (samples / "up").symlink_to("..")
    (samples / "alias.cif").symlink_to("anatase.cif")
    (samples / "dangling.cif").symlink_to("nothing")
    (samples / "self.cif").symlink_to("self.cif")
    shutil.copy(samples / "anatase.cif", samples / "._anatase.cif")
    os.mkfifo(samples / "pipe.cif")
    assert_pairs(pdd("dedup", "cifs", "--skipped", "s.csv").stdout, "{}.cif")
    assert [row["id"] for row in rows(Path("s.csv"))] == ["broken.cif", "dangling.cif", "pipe.cif", "self.cif"]


def test_odd_names_survive_reports_stores_and_lists(tmp_path):
    names = [b"+1.cif", b"-rf.cif", b"=cmd().cif", b"@x.cif", b'a,"b".cif', b"caf\xe9.cif", b"new\nline.cif"]
    (tmp_path / "in").mkdir()
    for name in names:
        (tmp_path / "in" / os.fsdecode(name)).write_text(TEXTS["rutile"])
    pdd("compute", "in", "-o", "store")
    report = pdd("dedup", "store", "-o", "-", "--drop", "drop", "--null").stdout
    shown = {"'+1.cif", "'-rf.cif", "'=cmd().cif", "'@x.cif", 'a,"b".cif', "caf\\xe9.cif", "new\nline.cif"}
    assert {name for key in pairs(report) for name in key} == shown
    assert Path("drop").read_bytes().split(b"\0")[:-1] == [
        os.fsencode(tmp_path / "in") + b"/" + name for name in names[1:]
    ]
    assert "--null" in error_of("dedup", "store", "--drop", "lines", "--quiet")


def test_an_oversized_block_is_refused_under_a_memory_limit(samples):
    padding = gzip.compress(b"0 " * (1 << 22))
    (samples / "bomb.cif.gz").write_bytes(
        gzip.compress(b"data_bomb\n") + padding * 20 + gzip.compress(b"\n" + TEXTS["anatase"].encode())
    )
    done = pdd("dedup", "cifs", "-j", 2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30)))
    assert "bomb.cif.gz#bomb: the block is over the size limit" in done.stderr
    assert ("anatase.cif", "bomb.cif.gz#anatase") in pairs(done.stdout)


@pytest.mark.filterwarnings("ignore:This process")
@pytest.mark.skipif(not os.path.exists("/proc/self"), reason="needs forked workers")
def test_a_file_that_kills_its_worker_costs_only_itself(monkeypatch):
    def deadly(paths, sizes):
        return os.kill(os.getpid(), 9) if any("anatase" in path for path in paths) else usual(paths, sizes)

    usual = batch_task.read_files
    monkeypatch.setattr(batch_task, "read_files", deadly)
    source = open_source(str(SAMPLES))
    with ProcessRunner(2) as runner:
        batches = list(
            read_entries(Walker().files(0, source), {0: source}, Job(pdd_cli.Settings()), runner, Selection())
        )
    assert sum(len(batch.documents) for batch in batches) == 9
    assert {each.id: error.reason for batch in batches for each, error in batch.skipped} == {
        "anatase.cif": "crash",
        "broken.cif": "loop",
    }
