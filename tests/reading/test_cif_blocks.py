"""Where blocks end, and which of them are structures. No list of atoms may vanish without a skip."""

import itertools

import pytest

import pdd_cli
from tests.crystals import cif_text

BOX = (5, 6, 7, 90, 90, 90)
FIRST, SECOND, THIRD = (cif_text(BOX, [f"{name}1 {name} 0 0 0"], name=name) for name in ("Li", "Na", "Rb"))

OPENERS = ["_note\n;\nnever closed\n", "_note\n;never closed\n ;\n", "loop_\n_note\n;\n", '_note """never closed\n']
FIELDS = [
    "",
    "_title\n;\nSome words\n;\n",
    "_title\n;Some words\n;\n",
    "_title\n;\n;\n",
    "_title\n;\n_looks_like_a_tag\n;\n",
    "_title # a comment\n;\nSome words\n;\n",
    "loop_\n_author\n_address\nSmith\n;\nA street\n;\n",
    "loop_\n_author\n_address\nSmith\n;\n;\n",
    '_title """Some words"""\n',
]


def placed(more, block, at_end):
    return block + more if at_end else block.replace("_cell_length_a", more + "_cell_length_a")


def read(text, tmp_path):
    (tmp_path / "f.cif").write_text(text)
    skips = []
    return [each.formula for each in pdd_cli.read("f.cif", on_skip=skips.append)], skips


@pytest.mark.parametrize("field", FIELDS)
def test_an_unclosed_field_never_swallows_the_next_block(field, tmp_path):
    for opener, opener_at_end, field_at_end in itertools.product(OPENERS, (False, True), (False, True)):
        text = placed(opener, FIRST, opener_at_end) + placed(field, SECOND, field_at_end) + THIRD
        formulas, skips = read(text, tmp_path)
        assert formulas[-2:] == ["Na", "Rb"], text
        assert len(formulas) + len(skips) == 3, text


@pytest.mark.parametrize("opener_at_end", [False, True])
def test_a_field_that_only_seems_closed_ends_in_a_skip(opener_at_end, tmp_path):
    misleading = "loop_\n_author\n_address\nSmith\n;\n_looks_like_a_tag\n;\n"
    text = placed(OPENERS[0], FIRST, opener_at_end) + placed(misleading, SECOND, False) + THIRD
    formulas, skips = read(text, tmp_path)
    assert (formulas, [skip.id for skip in skips]) == (["Rb"], ["f.cif#Li"])


def test_a_closed_field_may_quote_a_block(tmp_path):
    assert read(f"{FIRST}_original\n;\n{SECOND};\n{THIRD}", tmp_path) == (["Li", "Rb"], [])


@pytest.mark.parametrize("row", ["? ? ? ? ?", ". . . . .", "? ? ? ? ?\n? ? ? ? ? # none\n_note none"])
def test_a_placeholder_block_is_neither_structure_nor_skip(row, tmp_path):
    placeholder = cif_text(BOX, [row], name="reduced")
    assert read(placeholder + FIRST, tmp_path) == read(FIRST + placeholder, tmp_path) == (["Li"], [])


@pytest.mark.parametrize("rows", [["K1 K ? ? ?"], ["? ? ? ? ?", "K1 K 0 0 0"]])
def test_a_block_that_names_an_atom_is_no_placeholder(rows, tmp_path):
    formulas, skips = read(cif_text(BOX, rows) + FIRST, tmp_path)
    assert (formulas, [skip.reason for skip in skips]) == (["Li"], ["coordinates"])
