"""Which existing files no output may replace."""

import gzip
import subprocess
import sys
import tarfile
from pathlib import Path

import ase.io
import pandas as pd
import pytest

from pdd_cli.reading.holding import holds_structures
from tests.dumps import WRITERS, atoms_of, cif, crystals_of, write
from tests.reading.records_of import cubic, cubic_cif
from tests.running import pdd, pdd_here

CRYSTALS = crystals_of(2)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_whole_or_cut_short_or_compressed(name):
    data = write(name, CRYSTALS).read_bytes()
    Path(f"cut-{name}").write_bytes(data[: len(data) * 2 // 3])
    Path("renamed.txt").write_bytes(data)
    Path(f"{name}.gz").write_bytes(gzip.compress(data))
    Path("broken.gz").write_bytes(gzip.compress(data)[:20])
    assert [each for each in Path().iterdir() if not (holds_structures(each) or each.name.endswith("-lock"))] == []


@pytest.mark.filterwarnings("ignore:FHI-aims")
@pytest.mark.parametrize(
    ("name", "format"),
    [("a.txt", "vasp"), ("geometry.in", "aims"), ("a.in", "aims"), ("a.pdb", None), ("a.gen", None), ("a.xyz", "xyz")],
)
def test_the_files_of_other_programs(name, format):
    ase.io.write(name, atoms_of(CRYSTALS["s0"]), format)
    assert holds_structures(name)


def test_archives_long_preambles_and_garbled_files():
    Path("late.txt").write_text("# a remark\n" * 5000 + cif("a", CRYSTALS["s0"]))
    Path("garbled.vasp").write_text("salt\n1.0\n4 0")
    with tarfile.open("bundle", "w") as archive:
        archive.add("late.txt")
    assert all(map(holds_structures, ["late.txt", "garbled.vasp", "bundle"]))


def test_our_own_reports_and_what_is_not_there():
    for name in ("_old.cif", "data_1.cif", "data_2.cif"):
        write("blocks.cif", {"a": CRYSTALS["s0"]}, folder="in").rename(Path("in", name))
    reports = {"-o": "pairs.csv", "--groups": "groups", "--drop": "POSCAR-drop.txt", "--summary": "summary.json"}
    pdd("dedup", "in", *(word for option in reports.items() for word in option))
    Path("list").write_text("_old.cif\ndata_1.cif\n_new.cif\n")
    Path("page.html").write_text("<!DOCTYPE html>\n<pre>\n" + cif("a", CRYSTALS["s0"]))
    Path("empty.cif").touch()
    assert not list(filter(holds_structures, [*reports.values(), "list", "page.html", "empty.cif", "absent.cif", "in"]))


def test_the_guards_import_no_kernels():
    code = "import sys, pdd_cli.reading.holding, pdd_cli.reading.kept; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_nor_does_a_look_at_our_own_reports():
    write("blocks.cif", {"a": CRYSTALS["s0"], "b": CRYSTALS["s0"]})
    pdd_here("dedup", "blocks.cif", "-o", "pairs.csv", "--groups", "groups.csv", "--summary", "summary.json")
    code = "import sys; from pdd_cli.reading.holding import holds_structures as holds; "
    code += "sys.exit(any(map(holds, ['pairs.csv', 'groups.csv', 'summary.json'])) or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "columns",
    [
        {"cif": ""},
        {"text": cubic_cif("K")},
        {"structure": cubic("K")},
        {"positions": [[0, 0, 0]], "numbers": [19]},
    ],
)
def test_a_report_to_which_structures_were_joined(columns):
    pd.DataFrame([{"id": "a", "source": "b"} | columns]).to_csv("groups.csv", index=False)
    assert holds_structures("groups.csv")


def test_a_table_under_any_name_and_yaml():
    pd.DataFrame({"id": ["a"], "thing": [cubic("K")]}).to_csv("dump.txt", sep="\t")
    Path("a.yaml").write_text("lattice:\n  a: 3\nsites:\n- abc: [0, 0, 0]\n")
    assert all(map(holds_structures, ["dump.txt", "a.yaml"]))
