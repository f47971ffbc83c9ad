"""A store holds one entry for an id, so two files must never share one."""

import os
from pathlib import Path

import pyarrow.dataset
import pytest

from tests.crystals import cif_text
from tests.running import error_of, pdd


def crystal(element, block="x"):
    return cif_text((4, 5, 6, 90, 90, 90), [f"{element} {element} 0 0 0"], name=block)


@pytest.mark.parametrize(
    "files",
    [
        {"a.cif": crystal("Fe", "b.cif") + crystal("Co"), "a.cif#b.cif": crystal("Ni")},
        {os.fsdecode(b"\xe9.cif"): crystal("Fe"), "\\xe9.cif": crystal("Ni"), "c.cif": crystal("Co")},
    ],
)
def test_an_id_that_spells_another_file_loses_no_structure(files):
    Path("data").mkdir()
    for name, text in files.items():
        Path("data", name).write_text(text)
    pdd("compute", "data", "-o", "store")
    first = pyarrow.dataset.dataset("store").to_table(columns=["id", "formula"]).to_pydict()
    pdd("compute", "data", "-o", "store")
    assert pyarrow.dataset.dataset("store").to_table(columns=["id", "formula"]).to_pydict() == first
    assert sorted(first["formula"]) == ["Co", "Fe", "Ni"]
    assert len(set(first["id"])) == 3


def test_a_folder_against_its_own_store_does_not_blame_a_skip(samples):
    pdd("compute", samples, "-o", "store")
    assert "nothing to compare with" in error_of("dedup", samples, "--against", "store")
