"""Components, the guard by field, and pairs by id."""

import itertools
import json
import os
import re
from pathlib import Path

import ase.build
import ase.io
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import pdd_cli
from pdd_cli.search import components
from tests.crystals import families, random_crystal, write_all
from tests.dumps import atoms_of
from tests.running import ROOT, error_of, pdd, pdd_here, rows

LIMITS = {"sites": {}, "geometry": {}, **{name: {"max_shift": 0.005} for name in ("structure", "material", "type")}}


def partition(members):
    by_component = {}
    for member in members:
        by_component.setdefault(member.component, set()).add(member.id)
    assert all(member.size == len(by_component[member.component]) for member in members)
    return {frozenset(ids) for ids in by_component.values()}


def by_scipy(ids, pairs):
    ends = np.array([(ids.index(pair.id_a), ids.index(pair.id_b)) for pair in pairs], np.int32).T
    count, labels = connected_components(coo_array((np.ones(ends.shape[1]), ends), (len(ids),) * 2), directed=False)
    return {frozenset(np.array(ids)[labels == label].tolist()) for label in range(count)}


@pytest.mark.parametrize("match", LIMITS)
def test_components_are_those_of_the_pairs_under_any_names(match):
    crystals, options = families(3, count=6, members=8), {"match": match, **LIMITS[match]}
    folder = write_all(Path("cifs"), crystals)
    found = partition(pdd_cli.find_components(folder, **options))
    assert found == by_scipy(list(crystals), pdd_cli.find_duplicates(folder, **options))
    assert 6 <= len(found) < len(crystals)
    renamed = write_all(Path("renamed"), {name[-5::-1] + ".cif": crystal for name, crystal in crystals.items()})
    again = partition(pdd_cli.find_components(renamed, **options))
    assert {frozenset(name[-5::-1] + ".cif" for name in ids) for ids in again} == found


def test_no_pair_is_verified_whose_ends_are_joined(rng, monkeypatch):
    verified, verify = [], components.verify
    monkeypatch.setattr(components, "verify", lambda task: verified.append(len(task.a)) or verify(task))
    members = pdd_cli.find_components([random_crystal(rng, 3).point_set] * 150, match="structure")
    assert ({member.size for member in members}, sum(verified)) == ({150}, 149)


def test_a_reference_entry_joins_the_structures_that_it_matches(rng):
    crystal, other = random_crystal(rng, 3), random_crystal(rng, 4)
    write_all(Path("new"), {"a.cif": crystal.scaled(0.9), "b.cif": crystal.scaled(1.1)})
    write_all(Path("known"), {"c.cif": crystal, "d.cif": other})
    assert len(partition(pdd_cli.find_components("new", match="structure"))) == 2
    assert partition(pdd_cli.find_components("new", against="known", match="structure")) == {
        frozenset({"a.cif", "b.cif", "c.cif"})
    }


def test_the_manuals_folds_share_no_pair():
    folder = write_all(Path("cifs"), families(4, count=12, members=6))
    summary = pdd("dedup", folder, "--components", "components.csv", "--summary", "summary.json")
    assert (summary.stdout, "too large" in summary.stderr) == ("", False)
    assert json.loads(Path("summary.json").read_text())["largest_component"] == int(
        rows(Path("components.csv"))[0]["size"]
    )
    (recipe,), names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/datasets.md").read_text("utf-8"), re.DOTALL), {}
    exec(recipe, names)
    pairs, folds = list(pdd_cli.find_duplicates(folder, match="sites")), names["folds"]
    assert len(pairs) > 50
    assert all(folds["cifs", pair.id_a] == folds["cifs", pair.id_b] for pair in pairs)
    assert np.ptp(np.bincount(list(folds.values()))) <= 6


def test_a_component_that_is_too_large_to_split_around_is_warned_of(samples):
    assert "too large to split around" in pdd("dedup", samples, "--components", os.devnull).stderr


ENERGIES = {"a": -4.0, "b": -4.02, "c": -4.1, "double": -8.0, "none": None, "neither": None}


@pytest.fixture
def frames(rng):
    crystal = random_crystal(rng, 4)
    cells = {name: crystal.supercell(1 + (name == "double"), 1, 1) for name in ENERGIES}
    ase.io.write("frames.xyz", [atoms_of(cells[name], name, energy) for name, energy in ENERGIES.items()])


@pytest.mark.parametrize(
    ("guards", "expected"),
    [
        (["energy=0.02"], {"a b"}),
        (["energy/atom=0.005"], {"a b", "a double", "b double"}),
        (["energy=0.005/atom"], {"a b", "a double", "b double"}),
        (["energy/atom=1", "energy=1"], {"a b", "a c", "b c"}),
    ],
)
def test_a_pair_must_agree_in_each_field(guards, expected, frames):
    pdd_here("dedup", "frames.xyz", *(f"--within={guard}" for guard in guards), "-o", "pairs.csv")
    assert {f"{row['id_a']} {row['id_b']}".replace("frames.xyz#", "") for row in rows(Path("pairs.csv"))} == expected


def test_the_guard_holds_for_groups_and_components_from_a_store(frames):
    with pytest.raises(pdd_cli.InputError, match="--field energy"):
        pdd_cli.compute_store("frames.xyz", "store") and pdd_cli.find_groups("store", within={"energy": 1})
    pdd_cli.compute_store([], "store", fields=["energy"])
    within = {"energy/atom": 0.005}
    kept = {
        each.id.partition("#")[2]
        for each in pdd_cli.find_groups("store", within=within, keep_lowest="energy")
        if each.keep
    }
    assert kept == {"double", "c", "none", "neither"}
    assert len(partition(pdd_cli.find_components("store", within=within))) == 4


@pytest.mark.parametrize("library", ["ase", "pymatgen"])
def test_crystals_in_memory_have_their_fields(library, frames):
    crystals = ase.io.read("frames.xyz", ":")
    for number, atoms in enumerate(crystals):
        atoms.info["step"] = number
    if library == "pymatgen":
        adaptor = pytest.importorskip("pymatgen.io.ase").AseAtomsAdaptor
        crystals = [adaptor.get_structure(atoms) for atoms in crystals]
        for crystal, energy in zip(crystals, ENERGIES.values(), strict=True):
            crystal.properties["energy"] = energy
    members = pdd_cli.find_groups(crystals, within={"energy/atom": 0.005}, keep_highest="step")
    assert {member.id for member in members if member.keep} == {"2", "3", "4", "5"}


@pytest.mark.parametrize("guard", ["energy", "=1", "energy=x", "energy=-1", "energy=nan"])
def test_a_guard_that_says_nothing_is_refused(guard):
    with pytest.raises(pdd_cli.ArgumentError):
        pdd_here("dedup", ".", "--within", guard)


@pytest.fixture
def targets(rng):
    """Targets, and predictions that are ever farther from them. The last has another composition."""
    targets = {f"mp-{number}": random_crystal(rng, 6) for number in range(5)}
    predictions = {
        name: crystal.shaken(rng, shift)
        for (name, crystal), shift in zip(targets.items(), (0, 0.05, 0.2, 1.2, 0), strict=True)
    }
    predictions["mp-4"] = predictions["mp-4"]._replace(elements=["Ge", "O"] * 3)
    return targets, predictions


def dump(path, crystals, named=True):
    ase.io.write(path, [atoms_of(crystal, name if named else None) for name, crystal in crystals.items()])


@pytest.mark.parametrize("match", ["structure", "material", "sites", "geometry", "type"])
def test_each_id_gets_a_row_with_its_emd(match, targets):
    wanted, predicted = targets
    dump("a.xyz", dict(reversed(predicted.items())) | {"extra": wanted["mp-0"]})
    dump("b.xyz", {"lone": wanted["mp-1"]} | wanted)
    found = pdd_cli.compare_paired("a.xyz", "b.xyz", match=match)
    distances = [
        pdd_cli.emd(pdd_cli.pda(predicted[name].point_set), pdd_cli.pda(wanted[name].point_set)) for name in wanted
    ]
    assert [(pair.id_a, pair.id_b) for pair in found.pairs] == [(f"a.xyz#{name}", f"b.xyz#{name}") for name in wanted]
    assert [pair.emd for pair in found.pairs] == pytest.approx(distances, abs=1e-6)
    assert found.mean_emd == pytest.approx(np.mean(distances), abs=1e-6)
    matches = {"sites": "10000", "geometry": "10001", "type": "11101"}.get(match, "11100")
    assert (found.is_match, found.match_rate) == ([each == "1" for each in matches], matches.count("1") / 5)
    assert found.mean_rmsd == pytest.approx(np.mean([pair.rmsd for pair in found.pairs if pair.rmsd is not None]))
    assert (found.only_in_a, found.only_in_b) == (["a.xyz#extra"], ["b.xyz#lone"])
    assert (found.without_overlay, found.joined_by) == (sum(pair.rmsd is None for pair in found.pairs), "id")


@pytest.mark.parametrize("match", ["structure", "material", "type"])
def test_a_threshold_lowers_the_match_rate_and_leaves_the_rmsd_alone(match, targets):
    dump("a.xyz", targets[1])
    dump("b.xyz", targets[0])
    free = pdd_cli.compare_paired("a.xyz", "b.xyz", match=match)
    limited = pdd_cli.compare_paired("a.xyz", "b.xyz", match=match, threshold=0.01)
    assert limited.is_match[:4] == [True, False, False, False]
    assert (limited.pairs, limited.mean_rmsd) == (free.pairs, free.mean_rmsd)


def test_the_command_writes_the_rows_and_the_summary(targets):
    dump("a.xyz", targets[1])
    folder = write_all(
        Path("cifs"), {f"{name}.cif": crystal for name, crystal in itertools.islice(targets[0].items(), 4)}
    )
    done = pdd("compare", "a.xyz", folder, "--paired", "--summary", "summary.json")
    assert [bool(row["rmsd"]) for row in rows(done.stdout)] == [True, True, True, False]
    assert "leaving out 1 pair without an overlay" in done.stderr
    assert "Without a partner, 1 of the first: a.xyz#mp-4" in done.stderr
    assert json.loads(Path("summary.json").read_text())["match_rate"] == 0.75
    assert "needs --paired" in error_of("compare", "a.xyz", folder, "-o", "rows.csv", status=2)


@pytest.mark.parametrize("named", [True, False])
def test_records_without_ids_are_joined_by_position(named, targets):
    dump("a.xyz", targets[0], named=False)
    dump("b.xyz", targets[0], named)
    assert pdd_cli.compare_paired("a.xyz", "b.xyz").is_match == [True] * 5


def test_a_start_meets_its_end_by_their_folder(targets):
    for name, crystal in targets[0].items():
        for path in (Path("starts", name, "POSCAR"), Path("ends", name, "CONTCAR")):
            path.parent.mkdir(parents=True)
            ase.io.write(path, atoms_of(crystal), format="vasp")
    assert pdd_cli.compare_paired("starts", "ends", include=["*CAR"]).is_match == [True] * 5


def test_sides_whose_ids_all_differ_are_not_joined_by_position(targets):
    dump("a.xyz", targets[0])
    dump("b.xyz", {f"other-{name}": crystal for name, crystal in targets[0].items()})
    with pytest.raises(pdd_cli.InputError, match="no id in common"):
        pdd_cli.compare_paired("a.xyz", "b.xyz")


@pytest.mark.parametrize("ids", [("0", "1", "2", "3", "4"), ("3", "17", "1", "40", "9")])
def test_ids_that_are_numbers_are_not_taken_for_the_positions_of_a_side_without_ids(ids, targets):
    dump("a.xyz", targets[0], named=False)
    dump("b.xyz", dict(zip(ids, targets[0].values(), strict=True)))
    assert pdd_cli.compare_paired("a.xyz", "b.xyz").is_match == [True] * 5


@pytest.mark.parametrize("order", [(3, 1, 2, 5, 4), (4, 2)])
def test_ids_that_are_numbers_on_both_sides_are_joined(order, targets):
    crystals = {str(number): crystal for number, crystal in enumerate(targets[0].values(), 1)}
    dump("a.xyz", crystals)
    dump("b.xyz", {str(number): crystals[str(number)] for number in order})
    assert pdd_cli.compare_paired("a.xyz", "b.xyz").is_match == [True] * len(order)


def test_a_lone_file_is_joined_by_its_name(targets):
    dump("a.xyz", targets[0], named=False)
    folder = write_all(Path("cifs"), {"3.cif": targets[0]["mp-2"]})
    assert pdd_cli.compare_paired(folder, "a.xyz").is_match == [True]


def test_files_of_unequal_length_without_ids_get_a_warning(targets):
    dump("a.xyz", targets[0], named=False)
    dump("b.xyz", dict(list(targets[0].items())[1:]), named=False)
    summary = pdd("compare", "a.xyz", "b.xyz", "--paired").stderr
    assert "Joined 4 pairs by position" in summary
    assert "wrong partner" in summary


def test_the_summary_points_to_the_match_that_overlays_a_shaken_supercell(rng):
    target = random_crystal(rng, 3).supercell(2, 1, 1)
    dump("a.xyz", {"x": target.shaken(rng, 0.15)})
    dump("b.xyz", {"x": target})
    assert "--match material also overlays" in pdd("compare", "a.xyz", "b.xyz", "--paired").stderr
    assert pdd_cli.compare_paired("a.xyz", "b.xyz", match="material").is_match == [True]


def test_the_summary_counts_the_reference_entries_without_the_field(frames):
    Path("known.xyz").write_bytes(Path("frames.xyz").read_bytes())
    summary = pdd("dedup", "frames.xyz", "--against", "known.xyz", "--within", "energy=1").stderr
    assert "2 in the reference without it match nothing" in summary


def test_a_reference_that_lacks_the_field_altogether_is_an_error(frames):
    Path("known.xyz").write_bytes(Path("frames.xyz").read_bytes())
    pdd_cli.compute_store("known.xyz", "store")
    error = error_of("dedup", "frames.xyz", "--against", "store", "--within", "energy=1")
    assert "no structure in the reference has a number under the field 'energy'" in error
    assert "`pdd compute --field energy`" in error
    assert pdd_cli.find_groups("frames.xyz", against="store", keep_lowest="energy")


def test_a_list_of_files_for_a_dump_points_to_the_kept_copy(frames):
    assert "--write-kept copies a file" in pdd("dedup", "frames.xyz", "--drop", "drop.txt").stderr


@pytest.mark.parametrize(
    "keywords", [{"within": "energy=1"}, {"within": ["energy=1"]}, {"within": {3: 1}}, {"distinct": 5}]
)
def test_a_guard_of_the_wrong_kind_is_refused_by_the_library(keywords, frames):
    with pytest.raises(pdd_cli.ArgumentError, match=next(iter(keywords))):
        pdd_cli.find_groups("frames.xyz", **keywords)


@pytest.mark.parametrize("match", ["structure", "material"])
def test_novelty_points_to_the_match_by_material_if_it_removes_slabs(match, frames):
    slab = ase.build.fcc111("Pt", (1, 1, 3), vacuum=6, periodic=True)
    slab.info.clear()
    ase.io.write("slabs.xyz", [slab, slab])
    done = pdd("novelty", "slabs.xyz", "--against", "frames.xyz", "--match", match, "--write-kept", "new.xyz")
    assert "Wrote 1 record" in done.stderr
    assert ("--match material keeps their stackings" in done.stderr) == (match == "structure")


def test_crystals_of_one_type_are_not_called_duplicates(rng):
    crystal = random_crystal(rng, 4)._replace(elements=["Ti", "O"] * 2)
    folder = write_all(Path("cifs"), {"a.cif": crystal, "b.cif": crystal._replace(elements=["Sn", "O"] * 2)})
    summary = pdd("dedup", folder, "--match", "type", "-o", "pairs.csv", "--keep", "keep.txt").stderr
    assert "Structures with another of their type: 2" in summary
    assert "Files: 1 to keep, 1 of a type that is kept" in summary
    assert not re.search("duplicate|to drop|by composition", summary)
    pdd_here("report", folder, "--match", "type", "-o", "page.html")
    assert not re.search("Near-duplicates in|a near-duplicate|could be dropped", Path("page.html").read_text())


@pytest.mark.parametrize(
    "command",
    [
        "compare - - --paired",
        "novelty - --against -",
        "query - --in -",
        "dedup - --against -",
        "dedup frames.xyz --distinct -",
    ],
)
def test_standard_input_is_refused_where_it_cannot_serve(command, frames):
    assert "standard input" in error_of(*command.split(), status=2)
