"""The public names, objects from other packages, and agreement with the command."""

from dataclasses import asdict
from types import SimpleNamespace

import ase.build
import numpy as np
import pytest

import pdd_cli
from pdd_cli import ArgumentError, Distribution, InputError, PointSet, Settings, StoreError, emd, pdd
from tests.running import SAMPLES, rows
from tests.running import pdd as command

RELEASED = """
ArgumentError ComponentMember Distribution GroupMember InputError KeptCopy Novelty OverlaidPair Overlay Pair
PairedComparison PddError PointSet ReconstructionError Settings Skip Store StoreError StoreUpdate Structure
TypedNovelty TypedPair ada amd and_ assess_novelty compare_paired compute_store emd find_components find_duplicates
find_groups find_nearest index_store moments open_store overlay pda pdd pnd ppc read reconstruct_cloud
reconstruct_periodic sorted_distances write_kept
"""


def test_every_released_name_is_there_and_documented():
    assert pdd_cli.__all__ == RELEASED.split()
    assert all(getattr(pdd_cli, name).__doc__ for name in pdd_cli.__all__)


def test_ase_atoms_keep_their_periodicity():
    salt = ase.build.bulk("NaCl", "rocksalt", 5.64)
    assert emd(pdd(salt), pdd(pdd_cli.read(SAMPLES / "halite.cif")[0])) < 1e-12
    layer = ase.build.graphene(vacuum=1.0)
    assert emd(pdd(layer), pdd(PointSet(layer.positions, layer.cell[:2]))) == 0
    assert pdd(ase.build.molecule("CH4")).weights.tolist() == [0.2, 0.8]
    (nearest,) = pdd_cli.find_nearest(salt, SAMPLES / "halite_primitive.cif")
    assert (nearest.id_a, nearest.id_b, nearest.same_sites) == ("0", "halite_primitive.cif", True)


def test_objects_shaped_like_pymatgen_structures():
    class Element(str):
        symbol = property(str)

    lattice = SimpleNamespace(matrix=np.eye(3) * 3, pbc=(True, True, True))
    alloy = SimpleNamespace(
        lattice=lattice, cart_coords=np.zeros((1, 3)), species_and_occu=[{Element("Fe"): 0.25, Element("Ni"): 0.75}]
    )
    assert pdd(alloy, 6).rows.tolist() == [[3] * 6]
    assert next(pdd_cli.find_duplicates([alloy, alloy])).formula_a == "Fe0.25Ni0.75"
    lattice.pbc = (True, False, False)
    assert pdd(alloy, 3).rows.tolist() == [[3, 3, 6]]


def test_searches_agree_with_the_command():
    skips = []
    found = pdd_cli.find_duplicates(SAMPLES, on_skip=skips.append)
    for pair, row in zip(found, rows(command("dedup", SAMPLES).stdout), strict=True):
        spelled = {float: "{:.8f}".format, bool: lambda flag: str(flag).lower(), str: str}
        assert {key: spelled[type(value)](value) for key, value in asdict(pair).items()} == row
    assert [skip.id for skip in skips] == ["broken.cif"]


def test_a_store_gives_its_columns_structures_and_searches():
    command("compute", SAMPLES, "-o", "store", "-k", 20)
    with pdd_cli.open_store("store") as store:
        assert (len(store), store.settings, store.skipped[0].reason) == (10, Settings(k=20), "loop")
        assert store.ada == pytest.approx(np.array([pdd_cli.ada(each, 20) for each in store]))
        assert [each.id for each in store] == store.ids
        assert len(list(pdd_cli.find_duplicates(store, match="sites"))) == 3
        nearest = pdd_cli.find_nearest(store.structure("rutile.cif"), store, 2)
        assert [(pair.id_a, pair.id_b) for pair in nearest] == [
            ("rutile.cif", "rutile.cif"),
            ("rutile.cif", "rutile_disguised.cif"),
        ]


LINE = PointSet([0], [1])


@pytest.mark.parametrize(
    ("attempt", "error"),
    [
        (lambda: PointSet([]), ArgumentError),
        (lambda: PointSet([[0, np.nan]]), ArgumentError),
        (lambda: PointSet([[0, 0]], [[1, 1], [2, 2]]), ArgumentError),
        (lambda: PointSet([[0, 0]], np.eye(3)), ArgumentError),
        (lambda: pdd("rutile.cif"), ArgumentError),
        (lambda: pdd(LINE, 0), ArgumentError),
        (lambda: pdd([0, 1, 3], 3), ArgumentError),
        (lambda: pdd_cli.pda([0, 1, 3]), ArgumentError),
        (lambda: pdd_cli.sorted_distances(LINE), ArgumentError),
        (lambda: emd(pdd(LINE, 2), pdd(LINE, 3)), ArgumentError),
        (lambda: emd(pdd(LINE), pdd(LINE), 0.5), ArgumentError),
        (lambda: emd(LINE, LINE), ArgumentError),
        (lambda: Distribution([0.5], [[1]]), ArgumentError),
        (lambda: pdd_cli.find_duplicates([LINE]), ArgumentError),
        (lambda: pdd_cli.find_duplicates(SAMPLES), InputError),
        (lambda: pdd_cli.read(SAMPLES / "broken.cif"), InputError),
        (lambda: pdd_cli.open_store(SAMPLES), StoreError),
    ],
)
def test_misuse_raises_the_package_errors(attempt, error):
    with pytest.raises(error):
        attempt()
