"""The default search drops no crystal for one whose sites are filled to other degrees."""

import numpy as np
import pytest

from pdd_cli import find_duplicates, find_nearest
from tests.crystals import Crystal
from tests.relatives import rock_salt, write
from tests.running import pdd


def bronze(first, second):
    sites = np.array([[0, 0, 0], [0.1, 0.2, 0.5], [0.5, 0.5, 0.3]])
    return Crystal(np.diag([4.0, 4.5, 7.0]), sites, [first, second, "O"])


def lanthanum(first, second):
    return bronze({"La": first}, {"La": second})


CASES = {
    "a copy": (lanthanum(0.9, 0.1), lanthanum(0.9, 0.1).supercell(2, 1, 1), True),
    "spread evenly": (lanthanum(0.9, 0.1), lanthanum(0.5, 0.5), False),
    "exchanged": (lanthanum(0.9, 0.1), lanthanum(0.1, 0.9), False),
    "full and partial": (rock_salt(4.2, "Ti", "N"), rock_salt(4.2, {"Ti": 0.88}, {"N": 0.88}), False),
}


@pytest.mark.parametrize("case", CASES)
def test_same_sites_are_equally_full(case):
    one, other, is_same = CASES[case]
    write("a.cif", {"a": one})
    write("b.cif", {"b": other})
    assert [pair.same_sites for pair in find_duplicates(["a.cif", "b.cif"])] == [is_same]
    assert len(list(find_duplicates(["a.cif", "b.cif"], match="structure"))) == 1
    assert pdd("dedup", "a.cif", "b.cif", "--drop", "-").stdout == "b.cif\n" * is_same


def test_an_ignored_element_fills_no_site():
    write("both.cif", {"host": lanthanum(0.6, 0.3), "filled": bronze({"La": 0.6, "Li": 0.3}, {"La": 0.3})})
    assert [pair.same_sites for pair in find_duplicates("both.cif", ignore_elements="Li")] == [True]


def test_a_query_among_many_keeps_their_occupancies():
    write("query.cif", {"query": lanthanum(0.5, 0.5)})
    write("known.cif", {f"uneven{999 - number}": lanthanum(0.9, 0.1) for number in range(80)})
    assert [pair.same_sites for pair in find_nearest("query.cif", "known.cif", n=20, jobs=1)] == [False] * 20
