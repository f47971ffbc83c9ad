"""The fields of every format, and its copy without some records."""

import bz2
import gzip
import lzma
import math
import os
from pathlib import Path

import ase.db
import ase.io
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pdd_cli import Settings
from pdd_cli.errors import ArgumentError, InputError
from pdd_cli.reading.cif import cif_copy
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.kept import check_rewritable, write_kept
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import open_source
from pdd_cli.runtime.runners import Runner
from tests.dumps import WRITERS, cif, crystals_of, write

CRYSTALS = crystals_of(4)
ENERGIES = [-1.5, -2.25, None, 4.0]
FIELDS = {"airss.res": "enthalpy", "blocks.cif": "_energy"}
TEXT_FORMATS = [name for name in WRITERS if not name.endswith(("parquet", "traj", "db"))]


def values_of(path, field):
    source, values = open_source(str(path)), []
    with Runner(1) as runner:
        job = Job(Settings(), fields=(field,))
        for entries in read_entries(Walker().files(0, source), {0: source}, job, runner, Selection()):
            values += entries.values.fields[:, 0].tolist() if entries.values else []
    return [None if math.isnan(value) else value for value in values]


def without(path, dropped, output):
    source = open_source(str(path))
    check_rewritable(source, output)
    with open(output, "wb") as file:
        write_kept(source, lambda name: name.partition("#")[2] in dropped, output, file.write)
    return Path(output)


def content(path):
    """All that a file holds, as an independent reader gives it."""
    if path.suffix == ".parquet":
        return pq.read_table(path)
    if path.suffix == ".traj":
        return [(atoms, atoms.info, atoms.calc and atoms.calc.results) for atoms in ase.io.read(path, ":")]
    if path.suffix.endswith("db"):
        found = ase.db.connect(path).select()
        return [(row.toatoms(), row.key_value_pairs, list(row.data["more"]), row.get("energy")) for row in found]
    return path.read_bytes()


@pytest.mark.parametrize("name", WRITERS)
def test_fields(name):
    path = write(name, CRYSTALS, ENERGIES)
    assert values_of(path, FIELDS.get(name, "energy")) == ENERGIES
    assert values_of(path, "absent") == [None] * 4


def test_paths_into_json():
    path = write("entries.jsonl", CRYSTALS)
    assert values_of(path, "structure.sites.-1.abc.0") == [each.sites[-1, 0] for each in CRYSTALS.values()]
    table = write("json.parquet", CRYSTALS)
    assert values_of(table, "relaxed.lattice.matrix.0.0") == [each.cell[0, 0] for each in CRYSTALS.values()]


@pytest.mark.parametrize(("delimiter", "expected"), [(";", [-1.5, 1.234, 0.125]), (",", [-1.5, None, 0.125])])
def test_a_comma_is_decimal_unless_it_may_group_digits(delimiter, expected):
    lines = [("cif", "energy"), *((CRYSTALS["s0"].cif(), value) for value in ("\N{MINUS SIGN}1,5", "1,234", "0,125"))]
    Path("t.csv").write_text("".join(f'"{text}"{delimiter}"{value}"\n' for text, value in lines), "utf-8")
    assert values_of("t.csv", "energy") == expected


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("dropped", [(), ("s0", "s2"), ("s1", "s3"), ("s0", "s1", "s2")])
def test_the_copy_is_what_writing_only_the_kept_records_gives(name, dropped):
    kept = {key: crystal for key, crystal in CRYSTALS.items() if key not in dropped}
    energies = dict(zip(CRYSTALS, ENERGIES, strict=True))
    expected = write(name, kept, [energies[key] for key in kept], folder="expected")
    copy = without(write(name, CRYSTALS, ENERGIES, folder="in"), dropped, name)
    assert content(copy) == content(expected)


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_encodings_and_line_ends_stay(name, encoding, line_end):
    kept = {key: CRYSTALS[key] for key in ("s1", "s3")}
    path, expected = write(name, CRYSTALS, folder="in"), write(name, kept, folder="expected")
    for each in (path, expected):
        each.write_text(each.read_text(), encoding, newline=line_end)
    assert without(path, ("s0", "s2"), name).read_bytes() == expected.read_bytes()


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".xz", lzma)])
def test_the_output_is_compressed_as_its_name_says(suffix, module):
    data = write("entries.json", CRYSTALS).read_bytes()
    Path("in.json.gz").write_bytes(gzip.compress(data))
    assert module.decompress(without("in.json.gz", (), "out.json" + suffix).read_bytes()) == data


def test_what_cannot_be_copied_is_refused():
    data = write("entries.jsonl", CRYSTALS).read_bytes()
    os.symlink("entries.jsonl", "link.jsonl")
    os.link("entries.jsonl", "hard.jsonl")
    for output in ("entries.jsonl", "link.jsonl", "hard.jsonl", "other.cif"):
        with pytest.raises(ArgumentError, match=r"overwrite the input|names another"):
            without("entries.jsonl", (), output)
    assert Path("entries.jsonl").read_bytes() == data
    Path("cut.jsonl.gz").write_bytes(gzip.compress(data * 50)[:-20])
    with pytest.raises(InputError, match="cut short"):
        without("cut.jsonl.gz", (), "out.jsonl")


@pytest.mark.parametrize("size", [7, 1 << 20])
@pytest.mark.parametrize("end", ["", "\n", "#===END\n\n", "# End of data\n"])
@pytest.mark.parametrize("dropped", [{"s1"}, {"s1", "s2"}, {"s0", "s3"}])
def test_comments_go_with_the_block_below_them(dropped, end, size, monkeypatch):
    monkeypatch.setattr(cif_copy, "chunks", lambda stream: iter(lambda: stream.read(size), b""))
    files = {name: f"#---\n# about {name}\n\n{cif(name, crystal)}{end}" for name, crystal in CRYSTALS.items()}
    Path("all.cif").write_text("".join(files.values()))
    start = "#---\n# about s0\n\n" if "s0" in dropped else ""
    expected = start + "".join(text for name, text in files.items() if name not in dropped)
    assert without("all.cif", dropped, "kept.cif").read_text() == expected


@pytest.mark.parametrize("dropped", [{"s1"}, set(CRYSTALS)])
@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="older versions write no string_view to Parquet")
def test_parquet_columns_that_arrow_cannot_filter(dropped):
    table = pq.read_table(write("json.parquet", CRYSTALS))
    pq.write_table(table.append_column("note", pa.array(list(CRYSTALS), pa.string_view())), "views.parquet")
    kept = pq.read_table(without("views.parquet", dropped, "kept.parquet"))
    assert kept.schema == pq.read_schema("views.parquet")
    assert kept["note"].to_pylist() == [name for name in CRYSTALS if name not in dropped]


def test_frame_keys_that_are_empty_or_differ_only_in_case():
    keys = 'Lattice="4 0 0 0 4 0 0 0 4" lattice=fcc note= energy=2 E=3 e=4 spaced = 5 last= 6'
    Path("a.xyz").write_text(f"1\n{keys}\nCu 0 0 0\n")
    found = [values_of("a.xyz", field) for field in ("energy", "Energy", "E", "e", "spaced", "last")]
    assert found == [[2], [2], [3], [4], [5], [6]]


def test_a_row_stays_with_any_of_its_structures():
    Path("t.csv").write_text(f'id,cif\nrow,"{cif("a", CRYSTALS["s0"])}{cif("b", CRYSTALS["s1"])}"\n')
    parts, spared = [], []
    write_kept(open_source("t.csv"), {"t.csv#row#b"}.__contains__, "kept.csv", parts.append, spared.append)
    assert (b"".join(parts), spared) == (Path("t.csv").read_bytes(), ["t.csv#row#b"])
