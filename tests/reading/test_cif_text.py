"""Encodings, syntax and blocks."""

import re

import numpy as np
import pytest

import pdd_cli
from pdd_cli import Skip, emd, pdd
from pdd_cli.reading.cif.blocks import structure_blocks
from pdd_cli.reading.text.normalising import normalise_stream
from tests.running import SAMPLES

CLEAN = (SAMPLES / "brookite.cif").read_text()
OTHER = (SAMPLES / "halite_primitive.cif").read_text()


def before_cell(text):
    return CLEAN.replace("_cell_length_a", text + "\n_cell_length_a")


HARMLESS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: before_cell("_publ_author_name 'Müller, Å'").encode(name) for name in ("cp1252", "mac-roman", "cp850")},
    "shift-jis": before_cell("_publ_author_name '表示'").encode("shift-jis"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "padding": CLEAN + "\x1a\0\0\0",
    "tabs and indents": CLEAN.replace("\n", "\n\t").replace("  ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "curly quotes": re.sub("'(.*)'", "\u2018\\1\u2019", CLEAN),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "one line": " ".join(CLEAN.splitlines()[1:]),
    "dotted tags": re.sub("(_cell|_atom_site|_space_group)_", r"\1.", CLEAN),
    "no header": CLEAN.replace("data_brookite", ""),
    "spaced header": CLEAN.replace("data_brookite", "data_my best sample"),
    "nameless header": CLEAN.replace("data_brookite", "data_"),
    "global block": "data_global\n_journal_year 1999\n" + CLEAN,
    "reflection block": CLEAN + "data_hkl\n_cell_length_a 9\nloop_\n_refln_index_h\n1\n",
    "embedded block": before_cell(f"_refine_special_details\n;\n{OTHER};"),
    "save frame": before_cell("save_old\n_cell_length_a 3\nsave_"),
    "cif 2": "#\\#CIF_2.0\n" + before_cell("_x [1 [2 3]]\n_y {'a':1}\n_z '''it's\ndata_no\n_cell_length_a 1'''"),
    "repeated tag": before_cell("_cell_length_a 9.1840(2)\n_cell_length_b ?\n_journal_year 1\n_journal_year 2"),
    "value on next line": CLEAN.replace("_cell_length_a ", "_cell_length_a\n"),
    "number forms": CLEAN.replace("9.184", "+0.9184E1(3)")
    .replace("0.12900", ".129(11)")
    .replace("0.86300", "-1.37d-1"),
    "comments": CLEAN.replace("\nO", " # note\n#O9 O 0 0 0\nO"),
    "labels repeated for displacements": CLEAN + "loop_\n_atom_site_label\n_atom_site_aniso_U_11\nTi1 0.1\n",
    "uneven other loop": before_cell("loop_\n_a\n_b\n1 2 3"),
}
REPAIRED = {
    "unquoted words": before_cell("_chemical_name_common titanium data_base dioxide"),
    "unclosed quote": before_cell("_publ_section_title 'It never ends"),
    "unquoted symbol": CLEAN.replace("'P b c a'", "P b c a"),
    "unclosed field after the atoms": CLEAN + "_shelx_hkl_file\n;\n1 2 3\n",
}
UNREADABLE = {
    "": "not-cif",
    "<html>Not found</html>": "not-cif",
    "data_x\n_journal_year 1999\n": "no-atoms",
    CLEAN[:-12]: "loop",
    before_cell("_title\n;\nnever closed"): "syntax",
    before_cell("_cell_length_a 9.2"): "duplicate-tag",
    CLEAN + CLEAN[CLEAN.index("loop_") :].replace("0.129", "0.2"): "duplicate-tag",
    CLEAN.replace("9.184", "?"): "cell",
    CLEAN.replace("9.184", "9,18,4"): "cell",
    CLEAN.replace("9.184", "-9.184"): "cell",
    CLEAN.replace("9.184", "1e9"): "cell",
    CLEAN.replace("beta 90", "beta ?").replace("P b c a", "P 21/c"): "cell",
    CLEAN.replace(" 90", " 120"): "cell",
    CLEAN.replace("0.12900", "?"): "coordinates",
    CLEAN.replace("0.12900", "nan"): "coordinates",
    CLEAN.replace("0.12900", "1e999"): "coordinates",
    CLEAN.replace("0.12900", "0.1.2"): "coordinates",
}


@pytest.mark.parametrize("kind", [*HARMLESS, *REPAIRED])
def test_odd_text_gives_the_clean_structure(kind, read_text):
    clean, odd = read_text(CLEAN), read_text((HARMLESS | REPAIRED)[kind])
    assert (odd.id, odd.formula, len(odd.points)) == ("one.cif", "O2Ti", 24)
    others = ("second-structure",) if kind == "embedded block" else ()
    assert odd.notes == (("repaired-syntax",) if kind in REPAIRED else others)
    assert emd(pdd(clean), pdd(odd)) < 1e-12


@pytest.mark.parametrize(("text", "reason"), UNREADABLE.items(), ids=range(len(UNREADABLE)))
def test_unreadable_text_is_skipped_with_its_reason(text, reason, read_text):
    assert read_text(text).reason == reason


@pytest.mark.parametrize(
    "broken",
    [
        CLEAN[:-12],
        CLEAN[: CLEAN.index("loop_")],
        before_cell("_title\n;\nnever closed"),
        before_cell("_cell_length_a '1"),
    ],
)
@pytest.mark.parametrize("later", ["", "_title\n;\ntext\n;\n"])
def test_a_broken_block_does_not_lose_its_neighbours(broken, later, tmp_path):
    (tmp_path / "f.cif").write_text("\n".join([OTHER, broken, OTHER + later, OTHER]))
    skips = []
    found = pdd_cli.read("f.cif", on_skip=skips.append)
    assert [each.id for each in found] == [f"f.cif#halite_primitive{end}" for end in ("", "~2", "~3")]
    assert [skip.id for skip in skips] == ["f.cif#brookite"]


@pytest.mark.parametrize("size", [256, 300, 777])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_do_not_depend_on_where_chunks_end(size, encoding):
    data = ((HARMLESS["embedded block"] + OTHER) * 5).replace("\n", "\r\n").encode(encoding)
    whole = list(structure_blocks(normalise_stream([data])))
    assert [block.name for block in whole] == ["brookite", "halite_primitive"] * 5
    assert list(structure_blocks(normalise_stream(data[at : at + size] for at in range(0, len(data), size)))) == whole


def mutated(data, rng):
    data = bytearray(data)
    words = [
        b"loop_",
        b"data_",
        b"\n;",
        b"'",
        b'"""',
        b"?",
        b"[",
        b"_",
        b"#",
        b"\n",
        b"0",
        b"1e300",
        b"-",
        b"/0",
        b"\0",
        b"\xff",
    ]
    for _ in range(rng.integers(1, 5)):
        at, length = rng.integers(len(data) + 1), rng.integers(30)
        match rng.integers(5):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at:at] = words[rng.integers(len(words))]
            case 3:
                data[at : at + 1] = bytes([rng.integers(256)])
            case 4:
                data[at:at] = data[length * 9 : length * 12]
    return data


def test_any_mutation_ends_in_a_structure_or_a_clear_skip(rng, tmp_path):
    listed = CLEAN.replace("loop_", "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n'-x, -y, 1/2-z'\nloop_")
    originals = [path.read_bytes() for path in sorted(SAMPLES.iterdir())] + [listed.encode()] * 4
    names = {f"{number}.cif" for number in range(3000)}
    for name in sorted(names):
        (tmp_path / name).write_bytes(mutated(originals[rng.integers(len(originals))], rng))
    results = []
    results += pdd_cli.read(tmp_path, on_skip=results.append)
    assert {each.id.partition("#")[0] for each in results} == names
    for each in results:
        if isinstance(each, Skip):
            assert each.reason != "crash", each
            assert each.message.isprintable()
        else:
            assert np.isfinite(pdd(each, 10).rows).all()
