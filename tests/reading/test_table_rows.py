"""CSV, TSV and Parquet: cells, columns, quotes, sizes and kept copies."""

import csv
import io
import itertools
import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pdd_cli.errors import Unreadable
from pdd_cli.reading.holding import holds_structures
from pdd_cli.reading.json.python_form import as_json
from pdd_cli.reading.tables import parquet_sizes, table_limits
from pdd_cli.reading.tables.csv_cutting import cut_rows
from tests.dumps import read
from tests.reading.records_of import copy_without, cubic, cubic_cif, digests_of, records_of
from tests.reading.test_format_mutations import mutated

LI, NA, K = map(cubic, ("Li", "Na", "K"))
BOTH_KINDS = pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
SUMMARY = "Full Formula (Li1)\nReduced Formula: Li\nabc   :   3.000000   3.000000   3.000000\nSites (1)\n"


def table(name, **columns):
    frame = pd.DataFrame(columns)
    if name.endswith("csv"):
        frame.to_csv(name, index=False)
    else:
        frame.to_parquet(name, index=False)
    return name


@pytest.mark.parametrize("column", ["structure", "thing"])
def test_cells_in_pythons_form(column):
    entries = [{"energy": -2.5, "note": 'it\'s "None"', "more": (None, True), 3: float("nan"), "structure": LI}, NA]
    found = records_of(table("t.csv", id=["a", "b"], **{column: entries}), f"{column}.energy", "energy")
    assert (found.formulas, found.fields) == ({"a": "Li", "b": "Na"}, {"a": [-2.5, -2.5], "b": [None, None]})


def test_pythons_form_gives_the_value_that_was_printed(rng):
    def random_value(depth):
        kind, size = rng.integers(6 if depth else 4), rng.integers(4)
        text = "".join(rng.choice(["'", '"', "\\", "\n", "None", "(", ",)", "é", "1:", "nan"], size))
        if kind > 3:
            items = [random_value(depth - 1) for _ in range(size)]
            return tuple(items) if kind == 4 else {f"{text}{place}": item for place, item in enumerate(items)}
        return [text, float(rng.normal()) * 1e-7, None, bool(size % 2)][kind]

    for value in ({"value": random_value(3)} for _ in range(500)):
        assert json.loads(as_json(repr(value).encode())) == json.loads(json.dumps(value))
    assert json.loads(as_json(b"{'a': np.float64(1.5), 'b': np.str_('x'), 'c': np.True_}")) == dict(
        a=1.5, b="x", c=True
    )


@pytest.mark.parametrize("column", ["structure", "thing"])
@BOTH_KINDS
def test_a_printed_summary_is_named(name, column):
    assert "summary that pymatgen prints" in str(records_of(table(name, **{column: [SUMMARY]})).skips["1"])


@BOTH_KINDS
def test_a_structure_that_is_spread_over_columns(name):
    box = [[3, 0, 0], [0, 3, 0], [0, 0, 3]]
    assert records_of(table(name, unit_cell=[box], sites=[["K @ 0 0 0"]])).formulas == {"1": "K"}
    columns = {"cell": [box], "numbers": [[26, 26]], "positions": [[[0, 0, 0], [1, 1, 1]]], "pbc": [[True] * 3]}
    assert records_of(table(name, **columns)).notes == {"1": ""}
    assert records_of(table(name, **columns, magnetic_moments=[[2, -2]])).notes == {"1": "magnetic"}
    assert records_of(table(name, **columns, initial_positions=columns["positions"])).notes == {"1": "second-structure"}


@pytest.mark.parametrize("cell", [json.dumps(K), repr(K), cubic_cif("K"), SUMMARY])
@BOTH_KINDS
def test_a_second_column_of_structures(name, cell):
    table(name, id=["a", "b"], before=[cell, None], cif=[cubic_cif("Li"), cubic_cif("Na")], note=["x" * 99] * 2)
    assert records_of(name).notes == {"a": "second-structure", "b": ""}


@BOTH_KINDS
def test_the_structure_key_chooses_a_column_or_a_path_in_it(name):
    table(name, cif=[cubic_cif("Li")], runs=[json.dumps({"first": NA, "last": K})])
    assert records_of(name, structure_key="runs.last").formulas == {"1": "K"}
    assert records_of(name, structure_key="runs").formulas == {"1": "Na"}
    assert "'cif', 'runs'" in str(records_of(name, structure_key="other").skips[""])
    assert records_of(table(name, entry=[json.dumps({"a": NA, "b": K})]), structure_key="b").formulas == {"1": "K"}


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("cell", [cubic_cif, lambda element: json.dumps(cubic(element))])
@pytest.mark.parametrize("place", range(3))
def test_the_rows_after_an_unclosed_quote_are_read(delimiter, cell, place):
    ids, elements = "abc", ["Li", "Na", "K"]
    cells = ['"{}"'.format(cell(each).replace('"', '""')) for each in elements]
    notes = ['"cut-off title' if number == place else "ok" for number in range(3)]
    lines = [delimiter.join(row) + "\n" for row in [("id", "structure", "note"), *zip(ids, cells, notes, strict=True)]]
    Path("t.csv").write_text("".join(lines))
    found = records_of("t.csv")
    assert (found.formulas, found.skips) == (dict(zip(ids, elements, strict=True)), {})
    assert found.notes[ids[place]] == "repaired-syntax"
    del lines[place + 1]
    assert copy_without("t.csv", {ids[place]}, "kept.csv").read_text() == "".join(lines)


def test_a_row_between_two_stray_quotes_holds_its_swallower_back():
    one_line = cubic_cif("K").replace("\n", "\\n")
    Path("t.tsv").write_text(f'id\tcif\tnote\na\t{one_line}\t"cut\nb\t{one_line}\t5 inch"\n')
    assert records_of("t.tsv").notes == {"a": "second-structure"}


def test_a_table_that_ends_inside_a_quoted_structure_says_so():
    Path("t.csv").write_text(f'id,cif\na,"{cubic_cif("K")}"\nb,"{cubic_cif("Li")}')
    found = records_of("t.csv")
    assert (list(found.formulas), "cut short" in str(found.skips[""])) == (["a"], True)


def test_rows_are_cut_as_the_csv_module_cuts_them(rng):
    for _ in range(300):
        rows = [["".join(rng.choice(list('a,"\r\né'), rng.integers(5))) for _ in range(3)] for _ in range(4)]
        csv.writer(text := io.StringIO(newline=""), quoting=rng.integers(2).item()).writerows(rows)
        data, size = text.getvalue().encode(), rng.integers(1, 9)
        cuts = list(cut_rows((data[at : at + size] for at in range(0, len(data), size)), b","))
        assert [[value.decode() for value in cut.values] for cut in cuts if cut.values] == rows
        damaged = mutated(data, rng, 2)
        assert b"".join(cut.text for cut in cut_rows([damaged], b",")) == damaged


@pytest.mark.parametrize(("start", "filling"), [(b"", b"x"), (b"", b","), (b'"', b"x\n"), (b"", b'"a",')])
def test_an_endless_row_is_refused(start, filling, monkeypatch):
    monkeypatch.setattr(table_limits, "MAX_CSV_ROW_BYTES", 1 << 20)
    monkeypatch.setattr(table_limits, "MAX_CSV_COLUMNS", 1000)
    with pytest.raises(Unreadable, match="over the limit of"):
        list(cut_rows(itertools.chain([start], itertools.repeat(filling * 10_000, 1000)), b","))


@BOTH_KINDS
def test_any_mutation_ends_in_structures_or_clear_skips(name, rng):
    data = Path(table(name, id=list("abc"), thing=[repr(LI), json.dumps(NA), cubic_cif("K")], e=[1, 2, 3])).read_bytes()
    Path("in").mkdir()
    for number in range(300):
        damaged = bytearray(mutated(data, rng, 2) if number % 2 else data)
        if damaged:
            damaged[rng.integers(len(damaged))] = rng.integers(256)
        Path("in", f"{number}-{name}").write_bytes(damaged)
    found, skips = read("in", include=["*"])
    assert len({key.partition("#")[0] for key in [*found, *skips]}) == 300
    assert [skip for skip in skips.values() if skip.reason == "crash" or not skip.message.isprintable()] == []


@BOTH_KINDS
def test_digests_cover_every_column_but_the_id(name):
    cells = [cubic_cif(each) for each in ("Li", "Li", "Li", "Na")]
    digests = digests_of(table(name, id=list("abcd"), cif=cells, e=[1.0, 1.0, 2.0, 1.0]))
    assert (digests["a"] == digests["b"], len(set(digests.values()))) == (True, 3)


@BOTH_KINDS
def test_which_tables_hold_structures(name):
    assert holds_structures(table(name, text=[cubic_cif("K")]))
    assert holds_structures(table(name, structure=["damaged"]))
    assert not holds_structures(table(name, id_a=["a.cif"], id_b=["b.cif"], emd=[0.1], same_sites=[True]))


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(3), pd.RangeIndex(1000, 994, -2, name="entry"), pd.RangeIndex(3, name="id"), list("xyz")]
)
def test_a_kept_parquet_copy_keeps_the_row_labels_of_pandas(index):
    frame = pd.DataFrame({"id": list("abc"), "structure": list(map(json.dumps, (LI, NA, K)))}, index=index)
    frame.to_parquet("t.parquet", row_group_size=2)
    kept = pd.read_parquet(copy_without("t.parquet", {"b"}, "kept.parquet"))
    pd.testing.assert_frame_equal(kept, frame.iloc[[0, 2]], check_index_type=False)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_dictionary": False},
        {"use_dictionary": False, "data_page_version": "2.0", "column_encoding": "DELTA_BYTE_ARRAY"},
    ],
)
@pytest.mark.parametrize("nest", [lambda text: text, lambda text: [{"text": text}]])
def test_large_parquet_rows_are_decoded_a_few_at_a_time(options, nest):
    size = 100_000
    pq.write_table(pa.table({"cif": [nest("x" * size)] * 300}), "t.parquet", compression="zstd", **options)
    with open("t.parquet", "rb") as file:
        rows = parquet_sizes.rows_at_once(file, pq.read_metadata("t.parquet"), 0, {"cif"})
    assert table_limits.BATCH_BYTES / 4 < rows * size <= table_limits.BATCH_BYTES


def test_a_parquet_page_that_does_not_fit_in_memory_is_refused():
    cells = [cubic_cif("K", 3 + number / 100) + "#" * 20_000 for number in range(100)]
    pq.write_table(pa.table({"cif": cells}), "t.parquet", use_dictionary=False, data_page_size=10**8)
    pq.write_table(pa.table({"cif": cells}), "small.parquet", row_group_size=10)
    with table_limits.pages_within(6 * 10**6):
        assert "raise --memory" in str(records_of("t.parquet").skips[""])
        assert len(records_of("small.parquet").formulas) == 100


def test_an_oversized_parquet_row_spoils_only_itself(monkeypatch):
    monkeypatch.setattr(table_limits, "MAX_NESTED_BYTES", 10_000)
    box, sizes = [[3.0, 0, 0], [0, 3, 0], [0, 0, 3]], [1, 1000, 1]
    atoms = {"numbers": [[3] * size for size in sizes], "positions": [[[0.0] * 3] * size for size in sizes]}
    found = records_of(table("t.parquet", id=list("abc"), cell=[box] * 3, **atoms))
    assert (list(found.formulas), found.skips["b"].reason) == (["a", "c"], "too-large")
    assert list(pd.read_parquet(copy_without("t.parquet", {"a"}, "kept.parquet")).id) == ["b", "c"]
