"""Seeded damage to every format that has a parser of ours."""

import json
from pathlib import Path

import ase.io
import numpy as np
import pytest

import pdd_cli
from pdd_cli.reading.extxyz import frame as odd_frames
from pdd_cli.reading.extxyz import plain_frames
from pdd_cli.reading.json import layouts, plain_structures
from pdd_cli.reading.stating import state_each
from tests.dumps import airss, assert_same, atoms_of, crystals_of, entry, jarvis, optimade, read, split, write

CRYSTALS = crystals_of(3)
WORDS = [
    *(bytes([byte]) for byte in b'\n\r"\\[]{},:= -0.e\0\xff'),
    b"1e999",
    b"null",
    b"99999999999",
    b"/0",
    b"\nEND\n",
]
SHELX = """TITL a
CELL 0.71 7 8 9 90 101 90
LATT 7
SYMM -X, Y, 1/2-Z
SFAC C N
FVAR 1 0.6
PART 1 21
C1 1 0.11 0.23 0.37 21.0 0.02 =
  0.02 0.02 0 0 0
PART 0
MOVE 0 0 0 1
N1 2 0 0.09 0.25 10.5 0.05
HKLF 4
"""
FORMATS = {
    "frames.extxyz": "extxyz",
    "airss.res": "res",
    "shelx.res": "res",
    "POSCAR": "poscar",
    "entries.jsonl": "json",
    "entries.json": "json",
    "indented.json": "json",
    "jarvis.json": "json",
    "response.json": "json",
    "cifs.csv": None,
    "columns.parquet": None,
}


def mutated(data, rng, changes):
    data = bytearray(data)
    for _ in range(changes):
        at, length = rng.integers(len(data) + 1), rng.integers(30)
        match rng.integers(9):
            case 0:
                del data[at:]
            case 1 | 2:
                del data[at : at + length]
            case 3 | 4 | 5:
                data[at:at] = WORDS[rng.integers(len(WORDS))]
            case 6 | 7:
                data[at : at + 1] = bytes([rng.integers(256)])
            case 8:
                data[at:at] = data[length * 9 : length * 12]
    return bytes(data)


def original(name):
    if name == "shelx.res":
        return SHELX.encode()
    if name == "POSCAR":
        ase.io.write(name, atoms_of(CRYSTALS["s1"]))
        return Path(name).read_bytes()
    return write(name, CRYSTALS).read_bytes()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_any_mutation_ends_in_structures_or_clear_skips(name, rng):
    data, names = original(name), {f"{number}-{name}" for number in range(300)}
    Path("in").mkdir()
    for each in sorted(names):
        Path("in", each).write_bytes(mutated(data, rng, rng.integers(1, 5)))
    found, skips = read("in", include=["*"])
    assert {key.partition("#")[0] for key in [*found, *skips]} == names
    assert [skip for skip in skips.values() if skip.reason == "crash" or not skip.message.isprintable()] == []
    assert all(np.isfinite(pdd_cli.amd(each, 5)).all() for each in found.values())


@pytest.mark.parametrize("name", [name for name, format in FORMATS.items() if format not in (None, "json")])
def test_pieces_add_up_to_the_file_wherever_its_chunks_end(name, rng):
    clean = original(name)
    for _ in range(200):
        data, size = clean[:8] + mutated(clean[8:], rng, rng.integers(4)), rng.integers(8, 300)
        if b"\0" not in data[:200]:  # which could make it look like UTF-16
            pieces = list(split(FORMATS[name], [data]))
            assert b"".join(piece.text for piece in pieces) == data
            in_chunks = split(FORMATS[name], (data[at : at + size] for at in range(0, len(data), size)))
            assert [piece[:3] for piece in in_chunks] == [piece[:3] for piece in pieces]


def frame(name, crystal):
    ase.io.write("frame.extxyz", atoms_of(crystal, name))
    return Path("frame.extxyz").read_text()


def as_json(layout):
    return lambda *row: json.dumps(layout(*row))


@pytest.mark.parametrize(
    ("format", "record", "around"),
    [
        ("extxyz", frame, "%s%s\n%s"),
        ("res", airss, "%s%s\n%s"),
        ("json", as_json(entry), "%s\n%s\n%s\n"),
        ("json", as_json(optimade), "%s\n%s\n%s\n"),
        ("json", as_json(entry), '{"entries": [%s, %s, %s]}'),
        ("json", as_json(jarvis), "[%s,%s,%s]"),
    ],
)
def test_a_bad_record_spoils_only_itself(format, record, around, rng):
    first, middle, last = (record(*row).encode() for row in CRYSTALS.items())
    Path("in").mkdir()
    for number in range(200):
        Path("in", str(number)).write_bytes(around.encode() % (first, mutated(middle, rng, 1), last))
    found, _ = read("in", include=["*"], format=format)
    assert [number for number in range(200) if not {f"{number}#s0", f"{number}#s2"} <= set(found)] == []
    for number in range(0, 200, 10):
        assert_same(found[f"{number}#s0"], CRYSTALS["s0"])
        assert_same(found[f"{number}#s2"], CRYSTALS["s2"])


@pytest.mark.parametrize(
    ("record", "kernel", "parser"), [(frame, plain_frames, odd_frames), (as_json(entry), plain_structures, layouts)]
)
def test_kernels_agree_with_the_plain_parsers(record, kernel, parser, rng):
    """A kernel may take a record that the parser refuses, since it does not check the values that it passes over."""
    clean = record("a", CRYSTALS["s1"]).encode()
    texts = [mutated(clean, rng, 1) for _ in range(2000)]
    fast = kernel.read_plain(texts, ())
    ours, theirs = fast.statements, state_each(parser.parse, texts, fast.places, ()).statements
    assert len(theirs.symmetries) > 100
    assert set(theirs.symmetries) <= set(ours.symmetries)
    for block in theirs.symmetries:
        atoms, their_atoms = (slice(*each.sites.starts[block : block + 2]) for each in (ours, theirs))
        for column in ("xyz", "elements", "occupancies"):
            found, expected = getattr(ours.sites, column)[atoms], getattr(theirs.sites, column)[their_atoms]
            np.testing.assert_allclose(found, expected, atol=1e-9)
        np.testing.assert_allclose(ours.sites.cells[block], theirs.sites.cells[block])
        assert ours.sites.flags[block] == theirs.sites.flags[block]
