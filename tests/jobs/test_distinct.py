"""`--distinct`: a reviewed pair is not listed, grouped or removed."""

import csv
import json
from pathlib import Path

import ase.io
import pytest

import pdd_cli
from tests.crystals import random_crystal
from tests.dumps import atoms_of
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


@pytest.mark.parametrize("more", [[], ["-o", "pairs.csv"]])
def test_neither_of_a_reviewed_pair_goes_for_a_third(more):
    for name in ("e.cif", "f.cif"):
        write(f"cifs/{name}", salt(1))
    write("reviewed.csv", "d.cif,e.cif\n")
    pdd_here("dedup", "cifs", "--distinct", "reviewed.csv", "--drop", "drop.txt", *more)
    assert Path("drop.txt").read_text() == "cifs/b, é.cif\ncifs/f.cif\n"


def test_a_reviewed_structure_does_not_go_for_a_copy_of_its_partner_in_the_reference():
    write("new/e.cif", salt(1))
    (member,) = pdd_cli.find_groups("new", against="cifs", distinct=[("e.cif", "c.cif")])
    assert member.keep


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


def kept(inputs, *reviewed, **options):
    write("reviewed.csv", "".join(f"{row}\n" for row in reviewed).encode())
    return sum(member.keep for member in pdd_cli.find_groups(inputs, distinct="reviewed.csv", **options))


@pytest.mark.parametrize("name", ["Fe\u2013Ni", "O\u2019Keeffe", "no\u00a0break", 'it\'s; "so"', "'q'", "e\u0301"])
def test_a_row_of_the_report_holds_whatever_is_in_its_names(name):
    write(f"odd/{name}.cif", salt(0))
    write("odd/plain.cif", salt(0))
    pdd_here("dedup", "odd", "-o", "odd.csv")
    assert kept("odd", Path("odd.csv").read_text("utf-8")) == 2


@pytest.mark.parametrize("row", ["cifs/c.cif,cifs/d.cif", "./cifs/c.cif,/old/cifs/d.cif", "c,d"])
def test_a_row_holds_under_a_longer_or_a_shorter_name(row):
    assert kept("cifs", row) == 3


def test_a_row_holds_from_the_folder_above():
    for name in ("one/c.cif", "one/d.cif", "two/c.cif"):
        write(f"top/{name}", salt(1))
    write("reviewed.csv", "id_a,id_b,source_a,source_b\nc.cif,d.cif,top/one,top/one\n")
    pairs = {(pair.id_a, pair.id_b) for pair in pdd_cli.find_duplicates("top", distinct="reviewed.csv")}
    assert pairs == {("one/c.cif", "two/c.cif"), ("one/d.cif", "two/c.cif")}


@pytest.mark.parametrize(
    ("names", "row", "count"),
    [
        (("x", "y"), "all.xyz#x,all.xyz#y", 2),
        (("x", "y"), "x,y", 2),
        (("0012", "0013"), "12,13", 2),
        ((None, None), "all.xyz#1,all.xyz#2", 1),
    ],
)
def test_named_records_are_known_in_a_copy_of_their_dump(names, row, count, rng):
    crystal = random_crystal(rng, 3)
    ase.io.write("clean.xyz", [atoms_of(crystal, name) for name in names])
    assert kept("clean.xyz", row) == count


def test_the_summary_names_an_id_that_is_gone():
    write("reviewed.csv", "elsewhere/typo.cif,c.cif\n")
    assert "no structure has the id elsewhere/typo.cif\n" in pdd("dedup", "cifs", "--distinct", "reviewed.csv").stderr


@pytest.mark.parametrize("id", ["?-quartz.cif", "1.23457E+11", "3/1/2024", "01.03.2024", "1-Mar"])
def test_an_id_that_a_spreadsheet_has_spoilt_is_an_error(id):
    with pytest.raises(pdd_cli.InputError, match="a spreadsheet seems to have changed"):
        kept("cifs", f"{id},c.cif")


def test_a_table_of_single_structures_is_an_error():
    pdd_here("dedup", "cifs", "--components", "reviewed.csv")
    with pytest.raises(pdd_cli.InputError, match=r"reviewed\.csv: it lists single structures"):
        listed()
