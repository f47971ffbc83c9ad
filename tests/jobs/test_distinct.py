"""`--distinct`: a reviewed pair is not listed, grouped or removed."""

import csv
import json
from pathlib import Path

import pytest

import pdd_cli
from tests.jobs.test_dropping import salt, write
from tests.running import pdd, pdd_here, rows

NAMES = ("=a.cif", "b, é.cif", "c.cif", "d.cif")


@pytest.fixture(autouse=True)
def report():
    """Two pairs."""
    for name, number in zip(NAMES, (0, 0, 1, 1), strict=True):
        write(f"cifs/{name}", salt(number))
    pdd_here("dedup", "cifs", "-o", "before.csv")
    return rows(Path("before.csv"))


def listed(*more):
    pdd_here("dedup", "cifs", "--distinct", "reviewed.csv", "-o", "after.csv", "--drop", "drop.txt", *more)
    return rows(Path("after.csv")), Path("drop.txt").read_text()


@pytest.mark.parametrize(
    ("encoding", "delimiter", "title", "columns"),
    [
        ("utf-8", ",", "", None),
        ("utf-8-sig", ";", "sep=;\r\n", None),
        ("utf-16", "\t", "Reviewed in March\r\n\r\n", ["notes", "id_b", "id_a"]),
        ("cp1252", ";", "", ["id_a", "id_b"]),
    ],
)
@pytest.mark.parametrize("keeps_apostrophe", [True, False])
def test_rows_as_a_spreadsheet_saves_them(encoding, delimiter, title, columns, keeps_apostrophe, report):
    with open("reviewed.csv", "w", encoding=encoding, newline="") as file:
        file.write(title)
        writer = csv.DictWriter(file, columns or list(report[0]), delimiter=delimiter, extrasaction="ignore")
        writer.writeheader()
        writer.writerows([report[0] | ({} if keeps_apostrophe else {"id_a": NAMES[0]}), {}])
    assert listed() == (report[1:], "cifs/d.cif\n")


def test_a_row_without_its_header_and_in_the_other_order(report):
    write("reviewed.csv", "d.cif,c.cif,0.0\n")
    assert listed()[0] == report[:1]


def test_reviewed_pairs_trip_nothing_and_are_counted():
    write("reviewed.csv", Path("before.csv").read_text() + "gone.cif,c.cif\n")
    done = pdd("dedup", "cifs", "--distinct", "reviewed.csv", "--fail-on-duplicates", "--summary", "summary.json")
    assert "2 pairs applied, 1 whose ids are gone" in done.stderr
    summary = json.loads(Path("summary.json").read_text())
    assert (summary["pairs"], summary["distinct_applied"], summary["distinct_gone"]) == (0, 2, 1)


def test_two_distinct_structures_do_not_meet_in_the_group_of_a_third():
    write("cifs/e.cif", salt(1))
    groups = {each.id: each.group for each in pdd_cli.find_groups("cifs", distinct=[("d.cif", "e.cif")])}
    assert groups["c.cif"] == groups["d.cif"] != groups["e.cif"]


def test_a_source_tells_namesakes_apart_while_it_is_there():
    write("more/d.cif", salt(1))
    for source, expected in (("more", {"cifs"}), ("renamed", set())):
        write("reviewed.csv", f"id_a,id_b,source_a,source_b\nc.cif,d.cif,cifs,{source}\n")
        pairs = pdd_cli.find_duplicates(["cifs", "more"], distinct="reviewed.csv")
        assert {pair.source_b for pair in pairs if pair.id_a == "c.cif"} == expected


@pytest.mark.parametrize(("content", "why"), [("id_a,id_b\nc.cif\n", "line 2"), (b"PK\3\4", "workbook")])
def test_a_file_that_names_no_pairs_is_an_error(content, why):
    write("reviewed.csv", content)
    with pytest.raises(pdd_cli.InputError, match=f"reviewed.csv: .*{why}"):
        listed()


def test_no_output_replaces_the_review():
    with pytest.raises(pdd_cli.PddError, match="one of the inputs"):
        pdd_here("dedup", "cifs", "--distinct", "before.csv", "-o", "before.csv")
