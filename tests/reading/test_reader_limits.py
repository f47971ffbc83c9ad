"""Oversized records are refused early. The odd ones here are long enough that quadratic time would never end."""

import itertools
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms

from pdd_cli.limits import MAX_ATOMS, MAX_KEYS, MAX_LINE_BYTES, MAX_LINES
from pdd_cli.reading.ase import ase_loading
from pdd_cli.reading.records import Role
from pdd_cli.reading.text import cutting
from tests.dumps import read, split

LATTICE = 'Lattice="3 0 0 0 3 0 0 0 3"'
FRAME = f"1\n{LATTICE}\nPo 0 0 0\n"
POSCAR = "t\n1\n4 0 0\n0 4 0\n0 0 4\nPo\n1\nDirect\n0 0 0\n"
MODEL = "TITL a\nCELL 1 4 4 4 90 90 90\nLATT -1\nSFAC C\nC 1 0 0 0 1\n"
SOUND = {"extxyz": FRAME, "poscar": POSCAR, "res": MODEL + "END\n"}

OVERSIZED = {
    "atoms": ("extxyz", lambda: f"{MAX_ATOMS + 1}\n{LATTICE}\n" + "H 0 0 0\n" * (MAX_ATOMS + 1)),
    "lines": ("extxyz", lambda: FRAME + "\n" * MAX_LINES),
    "line": ("extxyz", lambda: FRAME.rstrip() + " 0" * MAX_LINE_BYTES + "\n"),
    "keys": ("extxyz", lambda: FRAME.replace(LATTICE, LATTICE + " a" * MAX_KEYS)),
    "counts": ("poscar", lambda: POSCAR.replace("Po\n1", f"Po\n{MAX_ATOMS + 1}")),
    "blanks": ("poscar", lambda: POSCAR + "\n" * MAX_LINES),
    "operators": ("res", lambda: MODEL + "SYMM x,y,z\n" * 7000 + "END\n"),
    "images": ("res", lambda: MODEL + "SYMM x,y,z\n" * 3000 + "C 1 0 0 0 1\n" * 5000 + "END\n"),
}


@pytest.mark.parametrize("case", OVERSIZED)
def test_a_record_past_a_limit_spoils_only_itself(case):
    format, make = OVERSIZED[case]
    Path("a").write_text(SOUND[format] + make() + SOUND[format])
    found, skips = read("a")
    assert (list(found), skips["a#2"].reason) == (["a#1", "a#3"], "too-large")


@pytest.mark.parametrize("format", SOUND)
@pytest.mark.parametrize("filling", [b"a", b"a\n"])
def test_an_endless_record_is_given_up(format, filling, monkeypatch):
    monkeypatch.setattr(cutting, "MAX_BLOCK_BYTES", 2 << 20)
    monkeypatch.setattr(cutting, "MAX_PASSED_BYTES", 2 << 20)
    chunks, faults = itertools.chain([SOUND[format].encode() * 2], itertools.repeat(filling * (1 << 19))), []
    with pytest.raises(OSError, match="runs on"):
        for piece in split(format, chunks):
            faults += [piece.fault and piece.fault.reason] if piece.role is Role.RECORD else []
    assert faults == [None, "too-large"]


@pytest.mark.parametrize(
    "text",
    [
        lambda: "\n" * 1_000_000 + POSCAR,
        lambda: POSCAR + "word\n" * 200_000,
        *(lambda odd=odd: FRAME.replace(LATTICE, LATTICE + (odd + " " * 20) * 40_000) for odd in (" a={", " a=[[")),
        lambda: FRAME.replace(LATTICE, LATTICE + " " + ('\\"' + " " * 20) * 40_000),
        lambda: FRAME.replace(LATTICE, f"{LATTICE} hessian=[{'0.5,' * MAX_LINE_BYTES}]"),
    ],
)
def test_long_odd_text_is_read(text):
    Path("a").write_text(text())
    format = "extxyz" if "Lattice" in Path("a").read_text() else "poscar"
    assert [each.formula for each in read("a", format=format)[0].values()] == ["Po"]


def test_a_model_after_megabytes_of_reflections_is_found():
    Path("a.res").write_text(MODEL + "HKLF 4\n" + "   1   0   0  123.45    1.00\n" * 120_000 + SOUND["res"])
    found, skips = read("a.res")
    assert ([each.notes for each in found.values()], skips) == ([("outside-data",), ()], {})


@pytest.mark.parametrize("name", ["a.db", "a.traj"])
def test_ase_is_not_asked_for_too_many_atoms(name, monkeypatch):
    monkeypatch.setattr(ase_loading, "MAX_ATOMS", 9)
    ase.io.write(
        name, [Atoms(f"H{size}", np.arange(3 * size).reshape(-1, 3), cell=[40] * 3, pbc=True) for size in (10, 9)]
    )
    found, skips = read(name)
    assert (list(found), skips[f"{name}#1"].reason) == ([f"{name}#2"], "too-large")
