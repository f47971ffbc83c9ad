"""A record is never folded along an axis in which it is not periodic."""

from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, molecule
from ase.neighborlist import neighbor_list

import pdd_cli
from pdd_cli.crystals.notes import spell
from pdd_cli.reading.objects_in_memory import listing_of_object
from pdd_cli.reading.open_directions import ANY_OPEN, VACUUM

pytestmark = pytest.mark.filterwarnings("ignore:Skipping unhashable")


def as_read(atoms, name):
    ase.io.write(name, atoms)
    (structure,) = pdd_cli.read(name)
    return structure


def distances(atoms):
    return np.sort(neighbor_list("d", atoms, VACUUM - 0.01))


def odd_records():
    rng = np.random.default_rng(0)
    yield molecule("CH3CH2OH")
    yield Atoms("N2", [(0, 0, 0), (8.9, 0, 0)], cell=[10] * 3)
    yield fcc111("Cu", (1, 1, 3))  # it has no third vector
    yield Atoms("C2", [(0, 0, 0), (1, 1, 0.5)], cell=[(0, 0, 0), (2, 2, 0), (0, 0, 0)], pbc=(False, True, False))
    for pbc in ((1, 1, 0), (0, 1, 0), (0, 0, 0), (1, 0, 1)):
        cell = 5 * np.eye(3) + rng.uniform(-1.5, 1.5, (3, 3))
        yield Atoms("SiO2", [(0, 0, 0), (1.6, 0, 0.3), (7, -6, 9)], cell=cell[[1, 0, 2]], pbc=pbc)


@pytest.mark.parametrize("name", ["a.extxyz", "a.traj", "a.db"])
def test_the_near_neighbours_are_those_that_ase_finds(name):
    for number, atoms in enumerate(odd_records()):
        structure = as_read(atoms, f"{number}{name}")
        periodic = Atoms(structure.elements, structure.points, cell=structure.lattice, pbc=True)
        np.testing.assert_allclose(distances(periodic), distances(atoms), atol=1e-6)
        assert structure.notes == ("not-periodic",)


def test_a_cell_with_enough_vacuum_stays_as_it_is():
    slab = fcc111("Cu", (1, 1, 3), vacuum=6)
    np.testing.assert_allclose(as_read(slab, "a.extxyz").lattice, slab.cell.array, atol=1e-6)


def test_a_cluster_is_not_its_bulk():
    cluster = bulk("Cu", cubic=True)
    cluster.pbc = False
    ase.io.write("a.extxyz", [cluster, bulk("Cu", cubic=True), cluster])
    assert [(pair.id_a, pair.id_b) for pair in pdd_cli.find_duplicates("a.extxyz")] == [("a.extxyz#1", "a.extxyz#3")]


@pytest.mark.parametrize(
    ("pbc", "height", "notes"),
    [
        ("TTF", 10, ("not-periodic",)),
        ("F", 10, ("not-periodic",)),
        ('"1 1 0"', 10, ("not-periodic",)),
        ("T", 3, ()),
        ('"T F"', 3, ("not-periodic", "data-passed-over")),
    ],
)
def test_the_spellings_of_pbc(pbc, height, notes):
    Path("a.xyz").write_text(f'1\nLattice="3 0 0 0 3 0 0 0 3" pbc={pbc}\nPo 0 0 0\n')
    (structure,) = pdd_cli.read("a.xyz")
    assert (structure.lattice[2, 2], structure.notes) == (pytest.approx(height), notes)


def test_the_objects_of_pymatgen():
    core = pytest.importorskip("pymatgen.core")
    assert listing_of_object(core.Molecule("NN", [(0, 0, 0), (1.1, 0, 0)])).flags & ANY_OPEN == ANY_OPEN
    sites, lattice = [(0, 0, 0), (0.5, 0.5, 0.5)], core.Lattice.cubic(3)

    def notes(species=("Fe", "Fe"), **properties):
        structure = core.Structure(lattice, species, sites, site_properties=properties)
        return spell(listing_of_object(structure).flags)

    assert (notes(magmom=[2, 2]), notes(magmom=[2, -2])) == ("", "magnetic")
    assert (notes(["Fe2+", "Fe3+"]), notes(["D", "O"])) == ("mixed-valence", "isotopes")
