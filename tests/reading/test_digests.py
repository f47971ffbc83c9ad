"""Equal digests mean that nothing is lost with either record."""

from pathlib import Path

import ase.db
import ase.io
import numpy as np
import pytest

from pdd_cli.reading.digests import record_digests
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.sources import open_source
from tests.dumps import atoms_of, cif, crystals_of, read, write

ONE, OTHER = crystals_of(2).values()


def digests(path):
    source = open_source(str(path))
    (file,) = Walker().files(0, source)
    return dict(record_digests(file, source))


@pytest.mark.parametrize("name", ["frames.extxyz", "airss.res", "blocks.cif", "frames.traj", "rows.db", "rows.aselmdb"])
def test_only_the_id_is_left_out(name):
    path = write(name, {"a": ONE, "longer": ONE, "c": ONE, "d": OTHER}, [1.0, 1.0, 2.0, 1.0])
    found = digests(path)
    assert set(found) == set(read(path)[0])
    a, copy, other_energy, other_crystal = found.values()
    assert a == copy
    assert len({a, other_energy, other_crystal}) == 3


@pytest.mark.parametrize("name", ["a.traj", "a.db", "a.extxyz"])
def test_all_that_ase_keeps_counts(name):
    frames = [atoms_of(ONE) for _ in range(7)]
    frames[2].set_initial_magnetic_moments([0.1] * 5)
    frames[3].set_tags(range(5))
    frames[4].set_momenta(np.ones((5, 3)))
    frames[5].set_initial_charges([1, 0, 0, 0, -1])
    frames[6].pbc = False
    ase.io.write(name, frames)
    found = list(digests(name).values())
    assert (found[0] == found[1], len(set(found))) == (True, 6)


def test_the_data_of_a_row_counts():
    with ase.db.connect("a.db") as database:
        for last in (0, 0, 1e-12):
            database.write(atoms_of(ONE), data={"spectrum": np.append(np.zeros(2000), last)})
    first, copy, other = digests("a.db").values()
    assert first == copy != other


def test_a_block_counts_with_the_comments_above_it():
    Path("a.cif").write_text("".join(f"# {note}\n{cif(name, ONE)}" for note, name in ("xa", "xb", "yc")))
    Path("alone.cif").write_text(f"# x\n{cif('d', ONE)}")
    Path("published.cif").write_text(f"data_global\n_journal_year 1999\n# x\n{cif('d', ONE)}")
    first, copy, other = digests("a.cif").values()
    assert first == copy == digests("alone.cif")["alone.cif"] != other
    assert digests("published.cif")["published.cif"] != first


def test_the_title_of_a_poscar_counts_but_not_its_uspex_number():
    ase.io.write("POSCAR", atoms_of(ONE))
    body = Path("POSCAR").read_text().partition("\n")[2]
    Path("POSCARS").write_text("".join(f"{title}\n{body}" for title in ("EA1 x", "EA20 x", "EA3 y")))
    found = digests("POSCARS")
    assert found["POSCARS#EA1"] == found["POSCARS#EA20"] != found["POSCARS#EA3"]
