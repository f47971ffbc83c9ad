"""Structures are found by their shape in any layout, and a kept copy opens in the tool that wrote the file."""

import bz2
import gzip
import itertools
import json
from pathlib import Path

import ase.db
import ase.io
import pandas as pd
import pytest
from ase.io.jsonio import encode

from pdd_cli.errors import InputError
from pdd_cli.reading.holding import holds_structures
from pdd_cli.reading.json import json_splitting
from pdd_cli.reading.json.spans import Span
from tests.dumps import assert_same, atoms_of, cif, crystals_of, jarvis, optimade, pymatgen, read
from tests.reading.records_of import copy_without, cubic, cubic_cif, digests_of, records_of

CRYSTALS = crystals_of(3)
ELEMENTS = ["Li", "Na", "K", "Rb"]
LI, NA, K, RB = map(cubic, ELEMENTS)


def saved(content, name="a.json", **options):
    Path(name).write_text(json.dumps(content, **options))
    return name


def oqmd(crystal):
    sites = [f"{element} @ {x} {y} {z}" for element, (x, y, z) in zip(crystal.elements, crystal.sites, strict=True)]
    return {"unit_cell": crystal.cell.tolist(), "sites": sites, "natoms": len(sites)}


def ase_lists(crystal):
    atoms = atoms_of(crystal)
    return {"numbers": atoms.numbers.tolist(), "positions": atoms.positions.tolist(), "cell": atoms.cell.tolist()}


SHAPES = {
    "pymatgen": pymatgen,
    "entry": lambda crystal: {"energy": -1, "structure": pymatgen(crystal)},
    "string": lambda crystal: json.dumps(pymatgen(crystal)),
    "printed": lambda crystal: repr(pymatgen(crystal)),
    "jarvis": lambda crystal: jarvis("", crystal)["atoms"],
    "optimade": lambda crystal: optimade("", crystal),
    "oqmd": oqmd,
    "ase": lambda crystal: json.loads(encode(atoms_of(crystal))),
    "ase lists": ase_lists,
    "cif": lambda crystal: cif("x", crystal),
}
# How structures by id are laid out, and the id that each then has.
NESTINGS = {
    "keyed": (lambda found: found, "{}"),
    "keyed records": (lambda found: {key: {"gap": 1, "thing": each} for key, each in found.items()}, "{}"),
    "keyed twice": (lambda found: {key: {"f0": {"structure": each}} for key, each in found.items()}, "{}/f0"),
    "keyed lists": (lambda found: {key: [each] for key, each in found.items()}, "{}/1"),
    "wrapped": (lambda found: {"version": 2, "results": {"count": 3, "data": found}, "links": {}}, "{}"),
    "deep in records": (lambda found: [{"id": key, "a": {"b": [each]}} for key, each in found.items()], "{}"),
    "lists by column": (lambda found: {"thing": list(found.values()), "id": list(found)}, "{}"),
    "lists and more": (lambda found: {"meta": {"a": 1}, "id": list(found), "cs": list(found.values()), "v": 2}, "{}"),
}


@pytest.mark.parametrize("nesting", NESTINGS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_in_every_nesting(shape, nesting):
    nest, name = NESTINGS[nesting]
    structures = {key: SHAPES[shape](crystal) for key, crystal in CRYSTALS.items()}
    found, skips = read(saved(nest(structures)))
    assert (list(found), skips) == (["a.json#" + name.format(key) for key in CRYSTALS], {})
    for structure, crystal in zip(found.values(), CRYSTALS.values(), strict=True):
        assert_same(structure, crystal)
        assert structure.notes == ()
    for count in (1, 2):
        for dropped in itertools.combinations(CRYSTALS, count):
            kept = copy_without("a.json", [name.format(key) for key in dropped], "kept.json")
            left = {key: each for key, each in structures.items() if key not in dropped}
            assert kept.read_text() == json.dumps(nest(left))
            assert list(records_of(kept).formulas) == [name.format(key) for key in left]


def frame(cell=lambda structure: structure, **options):
    columns = {"gap": [0.5, None, 2.5, 3.5], "relaxed": [cell(cubic(each)) for each in ELEMENTS], "e": [4, 3, 2, 1]}
    return pd.DataFrame(columns, **options)


@pytest.mark.parametrize("orient", ["split", "records", "index", "columns", "values", "table"])
@pytest.mark.parametrize("cell", [dict, json.dumps, lambda each: cubic_cif(each["sites"][0]["species"][0]["element"])])
@pytest.mark.parametrize(("name", "indent"), [("a.json", 0), ("a.json.gz", 2)])
def test_pandas_tables(orient, cell, name, indent):
    table = frame(cell, index=["w", "x", "y", "z"])
    table.to_json(name, orient=orient, indent=indent)
    ids = list(table.index) if orient in ("split", "index", "columns") else ["1", "2", "3", "4"]
    found = records_of(name, *(("0", "2") if orient == "values" else ("gap", "e")))
    assert (found.formulas, found.skips) == (dict(zip(ids, ELEMENTS, strict=True)), {})
    assert list(found.fields.values()) == [[0.5, 4], [None, 3], [2.5, 2], [3.5, 1]]
    assert set(found.notes.values()) == {""}
    for kept in ([1, 2, 3], [0, 2], [3]):
        copy = copy_without(name, set(ids) - {ids[place] for place in kept}, "kept.json")
        table.iloc[kept].to_json("expected.json", orient=orient, indent=indent)
        pd.testing.assert_frame_equal(pd.read_json(copy, orient=orient), pd.read_json("expected.json", orient=orient))
        assert list(records_of(copy).formulas.values()) == [ELEMENTS[place] for place in kept]


@pytest.mark.parametrize("orient", ["split", "records", "index", "columns", "table"])
def test_a_column_of_ids_after_the_structures_beats_a_plain_index(orient):
    frame().assign(material_id=list("abcd"), label=list("klmn")).to_json("a.json", orient=orient)
    assert list(records_of("a.json").formulas) == list("abcd")
    assert list(records_of("a.json", id_column="label").formulas) == list("klmn")


@pytest.mark.parametrize("order", list(itertools.permutations(["index", "columns", "data"])))
def test_the_members_of_a_split_table_in_any_order(order):
    members = {"index": ["x", "y"], "columns": ["structure", "gap"], "data": [[LI, 1], [NA, 2]]}
    Path("a.json.gz").write_bytes(gzip.compress(json.dumps({key: members[key] for key in order}).encode()))
    assert records_of("a.json.gz", "gap").fields == {"x": [1], "y": [2]}
    kept = json.loads(copy_without("a.json.gz", {"x"}, "kept.json").read_text())
    assert kept == {"index": ["y"], "columns": ["structure", "gap"], "data": [[NA, 2]]}


@pytest.mark.parametrize("orient", ["split", "index", "columns"])
def test_a_row_without_a_structure_is_a_skip_and_stays(orient):
    pd.DataFrame({"structure": [None, LI, NA], "gap": [1, 2, 3]}, index=list("xyz")).to_json("a.json", orient=orient)
    found = records_of("a.json")
    assert (found.formulas, list(found.skips)) == ({"y": "Li", "z": "Na"}, ["x"])
    assert pd.read_json(copy_without("a.json", {"y"}, "kept.json"), orient=orient).gap.to_dict() == {"x": 1, "z": 3}


def test_a_series_keeps_its_index():
    pd.Series([LI, NA, K], index=list("xyz"), name="structure").to_json("a.json", orient="split")
    kept = pd.read_json(copy_without("a.json", {"2"}, "kept.json"), orient="split", typ="series")
    assert kept.to_dict() == {"x": LI, "z": K}


def test_two_columns_of_structures():
    entries = [{"energy": energy, "structure": each} for energy, each in ((-1, K), (-2, RB))]
    columns = {"initial_structure": [LI, NA], "computed_structure_entry": entries, "material_id": ["w-1", "w-2"]}
    Path("a.json.bz2").write_bytes(bz2.compress(pd.DataFrame(columns).to_json().encode()))
    found = records_of("a.json.bz2", "energy")
    assert (found.formulas, found.fields) == ({"w-1": "K", "w-2": "Rb"}, {"w-1": [-1], "w-2": [-2]})
    assert set(found.notes.values()) == {"second-structure"}
    assert records_of("a.json.bz2", structure_key="initial_structure").formulas == {"w-1": "Li", "w-2": "Na"}


def test_columns_that_do_not_line_up_are_read_one_by_one():
    content = {"initial": {"x": LI, "y": NA}, "final": {"x": K, "z": RB}}
    Path("a.json.gz").write_bytes(gzip.compress(json.dumps(content).encode()))
    assert sorted(records_of("a.json.gz").formulas.values()) == sorted(ELEMENTS)
    assert json.loads(copy_without("a.json.gz", (), "kept.json").read_text()) == content


def test_the_structure_key_chooses_and_a_skip_names_the_keys():
    saved({f"step_{number}": {"org": LI, "opt": NA} for number in range(12)} | {"last": {"org": K, "note": 1}})
    found = records_of("a.json")
    assert list(found.formulas.values()) == ["Na"] * 12 + ["K"]
    assert list(found.notes.values()) == ["second-structure"] * 12 + [""]
    assert list(records_of("a.json", structure_key="org").formulas.values()) == ["Li"] * 12 + ["K"]
    assert "'org', 'note'" in str(records_of("a.json", structure_key="opt").skips["last"])
    saved([{"id": "a", "steps": [{"s": LI}, {"s": NA}]}, {"id": "b", "basis": [], "box": 1}])
    assert records_of("a.json", structure_key="steps.-1").formulas == {"a": "Na"}
    assert "'id', 'basis', 'box'" in str(records_of("a.json").skips["b"])


@pytest.mark.parametrize("lookahead", [4 << 20, 1000])
def test_frames_keyed_twice(lookahead, monkeypatch):
    monkeypatch.setattr(json_splitting, "_LOOKAHEAD", lookahead)
    frames = {
        f"mp-{entry}": {f"{entry}-{step}": {"structure": LI, "e": step, "mp_id": "x"} for step in range(1 + entry % 3)}
        for entry in range(3000)
    }
    expected = {f"{key}/{inner}": [each["e"]] for key, steps in frames.items() for inner, each in steps.items()}
    assert records_of(saved(frames), "e").fields == expected
    kept = json.loads(copy_without("a.json", {"mp-0/0-0", "mp-20/20-1"}, "kept.json").read_text())
    del frames["mp-0"], frames["mp-20"]["20-1"]
    assert kept == frames


def test_what_lies_before_a_structure_does_not_hide_it():
    before = {
        "forces": [[0, 0, 0]] * 11_000,
        "title": "[a list of no values at all]",
        "tag": "_atom_site_label is lost",
    }
    assert records_of(saved([before | {"thing": oqmd(CRYSTALS["s0"])}])).skips == {}


def test_names_without_digits_are_ids_too():
    assert records_of(saved({"lithium": LI, "sodium": NA})).formulas == {"lithium": "Li", "sodium": "Na"}
    found = records_of(saved({"a1": {"structure": LI}, "a2": {"error": "x"}, "a3": None, "meta": {"v": 1}}))
    assert (list(found.formulas), sorted(found.skips)) == (["a1"], ["a2", "a3"])


def test_the_database_that_ase_keeps_in_json():
    with ase.db.connect("a.json") as database:
        for number, crystal in enumerate(CRYSTALS.values()):
            database.write(atoms_of(crystal, energy=-number), rank=number)
    assert records_of("a.json", "energy", "rank").fields == {"1": [0, 0], "2": [-1, 1], "3": [-2, 2]}
    for dropped in ("1", "2", "3", "12"):
        database = ase.db.connect(copy_without("a.json", set(dropped), "kept.json"))
        left = [number for number in (1, 2, 3) if str(number) not in dropped]
        assert [(row.id, row.rank + 1) for row in database.select()] == [(number, number) for number in left]
        assert len(ase.io.read("kept.json", ":")) == len(records_of("kept.json").formulas) == len(left)


def test_the_replies_of_an_api_one_after_another():
    entries = [{"entry_id": number, **oqmd(crystal)} for number, crystal in enumerate(CRYSTALS.values(), 7)]
    pages = [{"links": {"next": None}, "data": data, "meta": {"more": True}} for data in (entries[:2], entries[2:])]
    Path("a.json").write_text("".join(json.dumps(page) + "\n" for page in pages))
    assert list(records_of("a.json").formulas) == ["7", "8", "9"]
    kept = copy_without("a.json", {"7", "9"}, "kept.json").read_text().splitlines()
    assert list(map(json.loads, kept)) == [pages[0] | {"data": [entries[1]]}, pages[1] | {"data": []}]


@pytest.mark.parametrize("orient", ["split", "records", "index", "columns"])
def test_digests_cover_all_but_the_id(orient):
    columns = {"id": list("abcde"), "structure": [LI, LI, LI, NA, LI], "other": [K, K, RB, K, K], "e": [1, 1, 1, 1, 2]}
    pd.DataFrame(columns).to_json("a.json", orient=orient)
    digests = digests_of("a.json")
    assert (digests["a"] == digests["b"], len(set(digests.values()))) == (True, 4)


def test_an_id_inside_a_record_that_is_known_by_its_key_is_part_of_it():
    saved({key: {"id": inner, "structure": LI} for key, inner in (("a1", "a1"), ("a2", "a2"), ("a3", "other"))})
    digests = digests_of("a.json")
    assert digests["a1"] == digests["a2"] != digests["a3"]


def test_which_json_holds_structures():
    assert all(holds_structures(saved({"x": make(CRYSTALS["s0"])})) for make in SHAPES.values())
    assert not holds_structures(saved({"structures": 5, "pairs": [{"id": "a"}], "same_sites": True}))


@pytest.mark.parametrize("others", [{}, {"gap": [1, 2, 3]}])
@pytest.mark.parametrize("column", ["meta", "metadata", "info"])
def test_a_column_that_is_named_like_metadata_loses_its_rows_too(column, others):
    columns = {column: ["x", "y", "z"], "structure": [LI, NA, K]} | others
    pd.DataFrame(columns).to_json("a.json")
    assert pd.read_json(copy_without("a.json", {"1"}, "kept.json"))[column].tolist() == ["x", "z"]
    assert json.loads(copy_without(saved(columns), {"2"}, "kept.json").read_text())[column] == ["x", "z"]


@pytest.mark.parametrize("columns", [("structure", "data"), ("entries", "gap")])
def test_pandas_columns_that_are_named_like_a_list_of_records(columns):
    pd.DataFrame([[LI, 1], [NA, 2], [K, 3]], columns=columns).to_json("a.json")
    assert pd.read_json(copy_without("a.json", {"1"}, "kept.json"))[columns[1]].tolist() == [1, 3]


def test_a_split_table_beside_its_description():
    table = {"columns": ["s", "gap"], "index": ["a", "b"], "data": [[LI, 1], [NA, 2]], "description": "two metals"}
    kept = json.loads(copy_without(saved(table), {"a"}, "kept.json").read_text())
    assert kept == table | {"index": ["b"], "data": [[NA, 2]]}


def test_tables_by_id_of_which_one_is_left_empty():
    steps = {"mp-1": {"structure": [LI, NA], "energy": [1, 2]}, "mp-2": {"structure": [K], "energy": [3]}}
    assert records_of(copy_without(saved(steps), {"mp-2/1"}, "kept.json")).formulas == {"mp-1/1": "Li", "mp-1/2": "Na"}


@pytest.mark.parametrize(
    "content",
    [
        {"structures": [LI, NA, K], "gaps": [1, 2, 3], "config": {"encut": 520}},
        {"labels": {"gaps": [1, 2, 3]}, "structures": [LI, NA, K]},
        {"data": [LI, NA, K], "gaps": [1, 2, 3]},
        {"structures": [LI, NA, K], "data": [{"gap": 1}] * 3, "elements": ["Li"]},
        {"data": {"structures": [LI, NA, K], "volumes": [1, 2, 3]}, "labels": {"gaps": [1, 2, 3]}},
        {"columns": ["s", "n"], "index": [1, 2, 3], "data": [[LI, 1], [NA, 2], [K, 3]], "gaps": [1, 2, 3]},
        {"structures": [LI, NA, K], "volumes": [1, 2, 3], "metadata": {"gaps": [1, 2, 3]}},
        [[LI, NA, K], [1, 2, 3]],
    ],
)
def test_no_copy_gives_a_structure_the_values_of_another(content):
    first = next(iter(records_of(saved(content)).formulas))
    with pytest.raises(InputError, match="has an item for each of 3 structures"):
        copy_without("a.json", {first}, "kept.json")
    assert json.loads(copy_without("a.json", set(), "kept.json").read_text()) == content


@pytest.mark.parametrize("size", [0, 2, 1023, 1024, 1025, 2048])
def test_lists_that_do_not_run_beside_the_records_stay(size):
    reply = {"data": [LI, NA, K], "included": [{}] * 3, "meta": {"warnings": [1, 2, 3]}, "grid": [0] * size}
    assert json.loads(copy_without(saved(reply), {"1"}, "kept.json").read_text()) == reply | {"data": [NA, K]}
    assert Span.of(json.dumps(reply["grid"]).encode()).count() == size


def test_no_copy_hides_a_representative_behind_a_repeated_key():
    Path("a.json").write_text(json.dumps({"a1": LI, "b1": LI, "c1": NA}).replace("c1", "a1"))
    with pytest.raises(InputError, match="the key 'a1' occurs twice"):
        copy_without("a.json", {"b1"}, "kept.json")
    assert json.loads(copy_without("a.json", {"a1"}, "kept.json").read_text()) == {"b1": LI, "a1": NA}
