"""JSON of any size or damage is cut in bounded memory and linear time, and nothing of it is lost."""

import itertools
import json
import tracemalloc
from pathlib import Path

import pandas as pd
import pytest

from pdd_cli import limits
from pdd_cli.errors import InputError, Unreadable
from pdd_cli.reading.json import json_limits, spans
from pdd_cli.reading.json.json_copy import kept_text
from pdd_cli.reading.json.json_splitting import split
from pdd_cli.reading.json.json_tables import Table
from pdd_cli.reading.json.parts import Kind
from tests.dumps import read
from tests.reading.records_of import copy_without, cubic, cubic_cif, records_of
from tests.reading.test_format_mutations import mutated

RECORDS = {f"s{number}": {"e": number, "structure": cubic(each)} for number, each in enumerate(["Li", "Na", "K"])}
LISTED = [{"id": key} | record for key, record in RECORDS.items()]
FRAME = pd.DataFrame.from_dict(RECORDS, orient="index")
TEXTS = {
    "lines": "".join(json.dumps(record) + "\n" for record in LISTED),
    "list": json.dumps(LISTED, indent=1),
    "wrapped": json.dumps({"meta": {}, "entries": LISTED, "links": {}}),
    "keyed": json.dumps(RECORDS),
    "keyed twice": json.dumps({f"k{key}": {key: record} for key, record in RECORDS.items()}),
    "strings": json.dumps({"a1": cubic_cif("K"), "a2": json.dumps(cubic("K")), "a3": repr(cubic("K"))}),
    "others": json.dumps(
        [
            {"unit_cell": [[3, 0, 0], [0, 3, 0], [0, 0, 3]], "sites": ["K @ 0 0 0"]},
            {"cell": [[3, 0, 0], [0, 3, 0], [0, 0, 3]], "symbols": ["K"], "pbc": [1, 1, 0], "masses": [39]}
            | {"positions": {"__ndarray__": [[1, 3], "float64", [0, 0, 0]]}, "info": {"occupancy": {"0": {"K": 1}}}},
        ]
    ),
    **{orient: FRAME.to_json(orient=orient) for orient in ("split", "columns", "values")},
}


def in_chunks(data, size):
    return (data[at : at + size] for at in range(0, len(data), size))


def records_in(parts):
    for part in parts:
        yield from part.rows() if isinstance(part, Table) else [part] if part.kind is Kind.RECORD else ()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("layout", TEXTS)
def test_any_mutation_ends_in_structures_or_clear_skips(layout, rng):
    Path("in").mkdir()
    for number in range(200):
        Path("in", f"{number}.json").write_bytes(mutated(TEXTS[layout].encode(), rng, rng.integers(1, 4)))
    found, skips = read("in", include=["*"], format="json")
    assert len({key.partition("#")[0] for key in [*found, *skips]}) == 200
    assert [skip for skip in skips.values() if skip.reason == "crash" or not skip.message.isprintable()] == []


@pytest.mark.parametrize("layout", TEXTS)
def test_damaged_text_is_copied_whole_and_cut_alike_wherever_its_chunks_end(layout, rng):
    for _ in range(200):
        data = mutated(TEXTS[layout].encode(), rng, rng.integers(4))
        chunks = list(in_chunks(data, rng.integers(1, 300)))
        assert b"".join(kept_text(split(chunks), lambda part: True)) == data
        whole, pieces = (
            [(part.name, bytes(part.text)) for part in records_in(split(each))] for each in ([data], chunks)
        )
        assert pieces == whole


def test_a_bad_record_in_a_keyed_object_spoils_only_itself():
    first, middle, last = (f'"{key}": {json.dumps(record)}' for key, record in RECORDS.items())
    for damaged in (middle.replace('"e":', '"e"'), middle.replace('"abc"', 'abc"'), middle[:-30] + "\n"):
        Path("a.json").write_text(f"{{{first}, {damaged}, {last}}}")
        found = records_of("a.json")
        assert (found.formulas, list(found.skips)) == ({"s0": "Li", "s2": "K"}, ["s1"])


@pytest.mark.parametrize("layout", ["keyed", "keyed twice", "split", "columns"])
def test_a_file_that_is_cut_short_says_so(layout):
    Path("a.json").write_text(TEXTS[layout][:-1])
    assert "cut short" in " ".join(map(str, records_of("a.json").skips.values()))


@pytest.mark.parametrize("layout", ["lines", "list", "wrapped", "keyed"])
def test_an_oversized_record_spoils_only_itself(layout, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BLOCK_BYTES", 20_000)
    data = TEXTS[layout].replace('"Na"', '"Na", "more": [' + "0, " * 30_000 + "0]").encode()
    faults = [(part.name, part.fault and part.fault.reason) for part in records_in(split(in_chunks(data, 1000)))]
    assert faults == [("s0", None), ("s1", "too-large"), ("s2", None)]
    assert b"".join(kept_text(split(in_chunks(data, 1000)), lambda part: True)) == data


@pytest.mark.parametrize(
    ("start", "filling"),
    [
        (b'{"structure": {"sites": [', b"0,"),
        (b'{"structure": {"sites": [', b"{},"),
        (b'[{"structure": {"sites": [1,', b"\n"),
        (b'{"cif": "', b"x"),
        (b'{"a1": {"b1": [', b"0,"),
        (b'{"columns": ["a"], "data": [[', b"0,"),
        (b'{"columns": ["a"], "index": [', b"0,"),
        (b"[", b" "),
        (b"[", b"["),
        (b"[", b"1,"),
        (b"[", b"[],"),
        (b"[", b'{"a":[1,'),
    ],
)
def test_an_endless_file_without_a_structure_is_given_up(start, filling, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BLOCK_BYTES", 2 << 20)
    monkeypatch.setattr(json_limits, "MAX_UNREADABLE_BYTES", 4 << 20)
    monkeypatch.setattr(json_limits, "MAX_RECORDS_WITHOUT_STRUCTURE", 1000)
    with pytest.raises(Unreadable, match="over the limit of") as refusal:
        list(split(itertools.chain([start], itertools.repeat(filling * 50_000, 1000))))
    assert refusal.value.reason == "too-large"


def test_depth_and_the_number_of_values_are_limited(monkeypatch):
    monkeypatch.setattr(spans, "MAX_PARSED_VALUES", 500)
    deep, line = "[" * 200 + "]" * 200, json.dumps(LISTED[0])
    many = {"cell": [], "numbers": [1] * 300, "positions": [[0, 0, 0]] * 300}
    Path("a.jsonl").write_text("\n".join([line.replace('"e": 0', f'"e": {deep}'), json.dumps(many), line]))
    found = records_of("a.jsonl")
    assert ("100 deep" in str(found.skips["s0"]), found.skips["2"].reason) == (True, "too-large")
    assert list(found.formulas.values()) == ["Li"]


def test_only_the_structure_of_a_large_record_is_parsed():
    atoms = {"cell": [[3, 0, 0], [0, 3, 0], [0, 0, 3]], "numbers": [3], "positions": [[0, 0, 0]]}
    Path("a.json").write_text(json.dumps([{"dos": [0] * 2_100_000, "atoms": atoms, "e": 2}]))
    assert records_of("a.json", "e").fields == {"1": [2]}


def test_a_copy_of_a_file_that_was_given_up_is_refused():
    Path("a.json").write_text(f"[{json.dumps(LISTED[0])}," + "[" * 1000)
    with pytest.raises(InputError, match="100 deep"):
        copy_without("a.json", (), "kept.json")


RECORD = json.dumps(RECORDS["s0"] | {"note": "x" * 20_000}).encode()


@pytest.mark.parametrize(
    ("start", "item", "end"),
    [
        (b"[", b"%s", b"]"),
        (b'{"version": 1, "entries": [', b"%s", b"]}"),
        (b"{", b'"m#":%s', b"}"),
        (b"{", b'"m#":{"f#":%s}', b"}"),
        (b'{"columns": ["structure", "e"], "data": [', b"[%s,1]", b"]}"),
        (b'{"structure": {', b'"#":%s', b'}, "e": {%s}}' % b",".join(b'"%d":1' % number for number in range(5000))),
    ],
    ids=["list", "wrapped", "keyed", "keyed twice", "split", "columns"],
)
def test_a_long_file_is_cut_in_bounded_memory(start, item, end):
    items = (b"," * bool(number) + item.replace(b"#", b"%d" % number) % RECORD for number in range(5000))
    list(split([RECORD]))  # loads the kernels
    tracemalloc.start()
    count = sum(not part.fault for part in records_in(split(itertools.chain([start], items, [end]))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (count, peak < 5000 * len(RECORD) // 3) == (5000, True)
