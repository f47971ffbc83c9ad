"""The rules of one material, on single pairs."""

import numpy as np
import pytest

from pdd_cli import PddError, PointSet, overlay, read
from pdd_cli.errors import ArgumentError
from tests.crystals import Crystal, random_crystal, unimodular
from tests.overlay_oracle import lengths_halfway
from tests.overlays.material_oracle import best_overlay, radii
from tests.overlays.molecules import (
    ON_NITROGEN,
    ON_OXYGEN,
    amino_acid,
    bridged,
    chain,
    covered,
    moved,
    placed,
    slab,
    with_site,
    without,
)
from tests.relatives import CUBIC_SRTIO3, TILTED_SRTIO3, cif_of, rock_salt, write

NEUTRAL, ZWITTERION = amino_acid(ON_OXYGEN), amino_acid(ON_NITROGEN)
DIFFER, SUPERCELL, SLAB = ("hydrogens-differ",), ("supercell",), ("slab",)


def match(a, b, **options):
    """The overlay, which must be the same both ways round and hold for its own pairs of atoms."""
    a, b = (each.point_set if isinstance(each, Crystal) else each for each in (a, b))
    found, back = (overlay(*sides, match="material", **options) for sides in ((a, b), (b, a)))
    assert (found is None) == (back is None)
    if found:
        assert (found.max_shift, found.mirror, found.notes) == (pytest.approx(back.max_shift), back.mirror, back.notes)
        assert [a.elements[i] for i in found.pairing[:, 0]] == [b.elements[i] for i in found.pairing[:, 1]]
    if found and not {"slab", "supercell"} & set(found.notes):
        of_a, of_b = a.points[found.pairing[:, 0]], b.points[found.pairing[:, 1]]
        steps = of_b @ np.linalg.inv(found.cell_b) + found.images - found.translation
        steps -= of_a @ np.linalg.inv(found.cell_a) @ found.lattice_map
        assert lengths_halfway(found.cell_a, found.cell_b, found.lattice_map, steps).max() <= found.max_shift + 1e-6
    return found


def notes(a, b, **options):
    found = match(a, b, **options)
    return found and found.notes


def as_read(*crystals):
    return list(read(write("read.cif", {f"s{number}": crystal for number, crystal in enumerate(crystals)})))


def strained(rng, crystal, size=0.04):
    return crystal._replace(cell=crystal.cell @ (np.eye(3) + rng.uniform(-size, size, (3, 3))))


def agrees_with_brute_force(a, b, rng):
    expected, found = best_overlay(a, b), match(a.shuffled(rng), b.in_basis(unimodular(rng, 1)).shuffled(rng))
    assert (found is None) == (expected is None)
    if found:
        assert (found.mirror, found.max_shift) == (expected.mirror, pytest.approx(expected.max_shift, abs=1e-6))
        assert ("hydrogens-differ" in found.notes) == expected.hydrogens_differ
    return expected


@pytest.mark.parametrize(("elements", "hydrogens", "shake"), [("CCCC", 2, 0.5), ("CCNO", 3, 0.4), ("CCCC", 0, 0.5)])
def test_small_cells_agree_with_brute_force(elements, hydrogens, shake, rng):
    outcomes = set()
    for _ in range(12):
        a = chain(rng, elements, hydrogens, side=rng.uniform(3.4, 4.5))
        b = strained(rng, a.shaken(rng, rng.uniform(0.3, 1.6) * shake))
        b = without(b, "H") if rng.random() < 0.3 else b
        outcomes.add(agrees_with_brute_force(a, b, rng) is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("elements", "hydrogens", "shake"), [("CN", 1, 0.7), ("SO", 0, 0.4)])
def test_supercells_agree_with_brute_force(elements, hydrogens, shake, rng):
    outcomes = set()
    for _ in range(10):
        a = chain(rng, elements, hydrogens, side=3.6)
        b = strained(rng, a.supercell(*rng.permutation([2, 1, 1])).shaken(rng, rng.uniform(0.4, 1.2) * shake))
        outcomes.add(agrees_with_brute_force(a, b, rng) is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize("crystal", [NEUTRAL, slab(12), rock_salt(5.6, "Na", "Cl")], ids=["organic", "slab", "salt"])
def test_cell_origin_order_and_orientation_do_not_matter(crystal, rng):
    for _ in range(8):
        rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        other = crystal.disguised(rng)
        found = match(crystal.disguised(rng), other._replace(cell=other.cell @ rotation * np.linalg.det(rotation)))
        assert found.max_shift < 1e-7 and found.strain < 1e-7 and not found.mirror
        assert set(found.notes) <= {"slab"}


def test_a_copy_matches_at_limits_of_zero(rng):
    for crystal in (NEUTRAL, slab(12)):
        assert match(crystal, crystal.shuffled(rng), max_shift=0, max_strain=0, max_volume_change=0)


@pytest.mark.parametrize("crystal", [NEUTRAL, slab(12)], ids=["organic", "slab"])
def test_mirror_images(crystal):
    crystal = moved(crystal, [0], [0, 0, 0.3])
    image = crystal._replace(cell=crystal.cell * [-1, 1, 1])
    assert match(crystal, image, max_shift=0.05).mirror
    assert not match(crystal, image, max_shift=0.05, mirrors="distinct")


@pytest.mark.parametrize(("hydrogen", "limit"), [([0, 0, -1.0], 1.5), ([0, 0, -1.4], 0.6)])
def test_only_organic_crystals_have_the_wide_shift(hydrogen, limit):
    cell = np.diag([7.0, 7.9, 8.8])
    a = placed(["C", "Na", "K", "Fe", "H"], [[0, 0, 0], [3, 1, 4], [1, 4, 2], [5, 5, 6], hydrogen], cell)
    sites = 4 if limit > 1 else 5
    for share, is_match in ((0.99, True), (1.01, False)):
        assert bool(match(a, moved(a, [1], [0, share * limit * sites / (sites - 1), 0]))) == is_match


@pytest.mark.parametrize(("bond", "apart", "is_match"), [(0.24, 0.59, True), (0.24, 0.61, False), (0.26, 0.7, True)])
def test_a_bond_must_stay_a_contact(bond, apart, is_match):
    a, b = (placed(["S", "O", "Fe"], [[0, 0, 0], [radii("S", "O") + more, 0, 0], [3, 3, 3]]) for more in (bond, apart))
    assert overlay(a.point_set, b.point_set)
    assert bool(match(a, b)) == is_match


def test_bonds_to_metals_do_not_count():
    assert match(*(placed(["Fe", "O", "K"], [[0, 0, 0], [length, 0, 0], [3, 3, 3]]) for length in (1.9, 2.7)))


def test_an_overlay_passes_although_the_closest_one_breaks_a_bond():
    """The two oxygens of b lie nearest to those of a in the wrong order."""
    fixed = [[0, 0, 0], [0, 3.6, 0], [0, 0, -1.05], [1.5, 5, 2]]
    elements = ["C", "N", "H", "Fe", "O", "O"]
    a = placed(elements, [*fixed, [0.9, 1.25, 0], [-0.9, 2.35, 0]])
    b = placed(elements, [*fixed, [0.6, 2.35, 0], [-0.6, 1.25, 0]])
    closest, found = best_overlay(a, b, with_rules=False), match(a, b)
    assert (found.mirror, found.max_shift) == pytest.approx(best_overlay(a, b)[:2])
    assert found.max_shift > closest.max_shift + 0.2


def test_a_moved_proton_is_another_material_and_a_missing_one_a_note():
    assert notes(NEUTRAL, moved(NEUTRAL, [7], [-0.3, 0.9, 0.6])) == ()
    assert notes(NEUTRAL, ZWITTERION) is None
    assert notes(NEUTRAL, ZWITTERION, ignore_elements="H") == ()
    for fewer in (amino_acid(), without(NEUTRAL, "H")):
        assert notes(NEUTRAL, fewer) == DIFFER
    assert notes(amino_acid(ON_NITROGEN, [-0.3, -0.7, 0.7]), NEUTRAL) is None


@pytest.mark.parametrize(("length", "expected"), [(1.49, None), (1.51, DIFFER)])
def test_a_hydrogen_belongs_to_an_atom_within_reach(length, expected):
    assert notes(amino_acid([0, 0, -length]), NEUTRAL) == expected


@pytest.mark.parametrize(
    ("share", "other", "expected"), [(0.4, amino_acid(), DIFFER), (0.5, NEUTRAL, DIFFER), (0.98, NEUTRAL, ())]
)
def test_partly_occupied_hydrogens_differ_too(share, other, expected):
    assert notes(*as_read(with_site(NEUTRAL, 7, H=share), other)) == expected


def test_protons_may_alternate_on_a_skeleton_that_does_not(rng):
    doubled = NEUTRAL.supercell(2, 1, 1)
    alternating = moved(doubled, [7], np.subtract(ON_NITROGEN, ON_OXYGEN))
    assert notes(alternating, alternating.disguised(rng)) == ()
    assert notes(alternating, NEUTRAL) is None
    assert notes(alternating, amino_acid()) == DIFFER


def test_a_hydride_is_not_its_metal_unless_its_hydrogens_were_lost():
    hydride = rock_salt(4.0, "Pd", "H")
    metal = without(hydride, "H")
    stated = cif_of(metal).replace(
        "_cell_length_a", "_chemical_formula_sum 'H Pd'\n_cell_formula_units_Z 4\n_cell_length_a"
    )
    hydride, metal, lacking = as_read(hydride, metal, stated)
    assert notes(hydride, metal) is None
    assert notes(hydride, lacking) == DIFFER
    assert notes(hydride, lacking, ignore_elements="H") == ()


@pytest.mark.parametrize(("nickel", "is_match"), [(0.429, True), (0.45, True), (0.452, False)])
def test_atom_fractions_agree_within_a_hundredth(nickel, is_match):
    a, b = as_read(*(rock_salt(4.2, {"Ni": share, "Mg": round(1 - share, 3)}, "O") for share in (0.43, nickel)))
    assert bool(match(a, b)) == is_match


@pytest.mark.parametrize(("share", "is_match"), [(0.499, True), (0.5, False)])
def test_the_model_has_the_sites_that_are_half_full(share, is_match):
    host = rock_salt(4.2, "Mg", "O").supercell(2, 2, 2)
    guest = Crystal(host.cell, np.vstack([host.sites, [0.125] * 3]), [*host.elements, {"Li": share}])
    assert bool(match(*as_read(host, guest))) == is_match


@pytest.mark.parametrize(
    ("copies", "shift", "expected"), [(2, 0.29, SUPERCELL), (2, 0.31, None), (8, 0.29, SUPERCELL), (9, 0.2, None)]
)
def test_a_supercell_has_half_the_shift_and_up_to_eight_cells(copies, shift, expected, rng):
    small = random_crystal(rng, 3, ("Fe", "Na", "K"))
    large = small.supercell(*{2: (2, 1, 1), 8: (2, 2, 2), 9: (3, 3, 1)}[copies])
    assert notes(small, moved(large, [0], [shift / (1 - 1 / (3 * copies)), 0, 0]).shuffled(rng)) == expected


def test_tilted_octahedra_are_a_supercell():
    assert notes(*as_read(CUBIC_SRTIO3, TILTED_SRTIO3)) == SUPERCELL


SLABS = {
    "more vacuum": slab(30),
    "least vacuum": slab(8.01),
    "tilted in its cell": slab(15, tilt=(1.3, -2.4)),
    "split across the boundary": moved(slab(15, tilt=(1, 1)), [0, 1, 2], [0, 0, -1]),
    "turned over": slab(15)._replace(cell=slab(15).cell * [1, -1, -1]),
    "twice in its cell": slab(10, tilt=(0.7, 0)).supercell(1, 1, 2),
    "along another plane": slab(11).in_basis(np.array([[1, 0, 1], [0, 1, 2], [0, 0, 1]])),
}


@pytest.mark.parametrize("case", SLABS)
def test_one_slab_in_another_cell(case):
    found = match(slab(12), SLABS[case]._replace(sites=SLABS[case].sites % 1))
    assert (found.notes, found.mirror) == (SLAB, False)
    assert max(found.max_shift, found.strain, found.volume_change) < 1e-7


@pytest.mark.parametrize("site", [2, 5])
def test_one_slab_does_not_stand_for_another_in_its_cell_that_has_a_vacancy(site):
    twice = slab(10).supercell(1, 1, 2)
    assert notes(*as_read(with_site(twice, site, O=0.49), with_site(slab(10), 2, O=0.745))) is None


def test_a_slab_is_no_bulk_crystal():
    assert overlay(slab(7.99).point_set, slab(8.01).point_set)
    assert notes(slab(7.99), slab(8.01)) is None
    assert notes(slab(7.99), slab(7.5)) == ()


@pytest.mark.parametrize(("lift", "expected"), [(0.89, SLAB), (0.91, None)])
def test_the_heights_of_slabs_are_compared_as_they_are(lift, expected):
    assert notes(slab(12), slab(20, adsorbed=(0.7, 0.4, 1.5 + lift))) == expected


def test_a_slab_is_strained_in_its_plane_alone():
    wide = slab(20)._replace(cell=slab(20).cell * [1.1, 1.1, 1])
    found = match(slab(12), wide)
    assert (found.max_shift, found.strain, found.volume_change) == pytest.approx(
        (0, 2 / 3 * np.log(1.1), 0.21), abs=1e-7
    )


@pytest.mark.parametrize(
    ("other", "expected"),
    [(covered(vacuum=20), SLAB), (covered(carbon=(1.4, 0)), None), (covered(hydrogen=(2.8, 0)), None)],
    ids=["more vacuum", "the molecule on a bridge", "the hydrogen elsewhere"],
)
def test_on_a_slab_the_site_of_an_organic_adsorbate_counts(other, expected):
    assert notes(covered(), other) == expected


def test_a_proton_may_not_move_on_a_slab_either():
    one, other = (
        placed(each.elements, each.points, each.cell * [[1], [1], [2]]) for each in map(bridged, (True, False))
    )
    assert overlay(one.point_set, other.point_set)
    assert (notes(one, one), notes(one, other)) == (SLAB, None)


def test_a_reconstructed_slab_is_a_supercell(rng):
    assert notes(slab(12), slab(20).supercell(2, 1, 1).shaken(rng, 0.15)) == ("supercell", "slab")


def test_a_molecule_in_a_box(rng):
    boxed = placed(NEUTRAL.elements, NEUTRAL.points, 30 * np.eye(3))
    assert notes(boxed, boxed.in_basis(unimodular(rng, 1)).shuffled(rng)) == SLAB


def test_a_crowd_of_atoms_is_undecided(rng):
    crowd = PointSet(rng.uniform(0, 1, (300, 3)), 6 * np.eye(3), ["C"] * 300)
    with pytest.raises(PddError, match="undecided"):
        overlay(crowd, crowd, match="material")


def test_bad_arguments():
    with pytest.raises(ArgumentError, match="match"):
        overlay(NEUTRAL.point_set, NEUTRAL.point_set, match="sites")
    with pytest.raises(ArgumentError, match="needs elements"):
        overlay(*[PointSet([[0, 0, 0]], np.eye(3), ["big"])] * 2, match="material")
