"""After any removal, an independent reader finds every distinct crystal, and the plain copies are gone.

Every reader, match and option that bears on removal belongs here.
"""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import pdd_cli
from tests.jobs.odd_dumps import FORMATS, random_records
from tests.running import pdd_here

MATCHES = ("sites", "structure", "material", "type")
NAMES = list(FORMATS)


def dump(name, rng, count=24, folder=".", without=None):
    """Its path, and its records."""
    oddities = [each for each in FORMATS[name].oddities if each != without]
    path, records = Path(folder, name), list(random_records(rng, count, oddities))
    path.parent.mkdir(exist_ok=True)
    FORMATS[name].write(path, records)
    return path, records


def seeded(name, turn):
    return np.random.default_rng([NAMES.index(name), turn])


@pytest.mark.parametrize("match", MATCHES)
@pytest.mark.parametrize("name", NAMES)
def test_a_kept_copy_has_each_crystal_once(name, match):
    rng, read = seeded(name, MATCHES.index(match)), FORMATS[name].read
    path, _ = dump(name, rng, folder="in", without="vacancy" if match == "type" else None)  # it leaves the type alone
    field = {"blocks.cif": "_energy", "airss.res": "enthalpy", "gathered.vasp": None}.get(name, "energy")
    pdd_cli.write_kept(path, name, match=match, keep_lowest=field if rng.random() < 0.5 else None)
    assert Counter(read(name)) == Counter(set(read(path)))


@pytest.mark.parametrize("name", [name for name in NAMES if name.endswith(("xyz", "json", "db", "parquet"))])
def test_guards_only_keep_more(name):
    rng, read = seeded(name, 10), FORMATS[name].read
    path, records = dump(name, rng, folder="in")
    ids = [each.id for each in pdd_cli.read(path)]
    distinct = [tuple(rng.choice(ids, 2, replace=False)) for _ in range(6)]
    pdd_cli.write_kept(path, name, match="structure", within={"energy": 0.5}, distinct=distinct)
    kinds = set(zip(read(path), (record.energy for record in records), strict=True))
    assert set(read(name)) == set(read(path))
    assert len(kinds) <= len(read(name)) <= len(kinds) + len(distinct)


@pytest.mark.parametrize("command", ["dedup", "novelty"])
@pytest.mark.parametrize("name", NAMES)
def test_a_kept_copy_and_its_reference_have_every_crystal(name, command):
    rng, read = seeded(name, 20 + len(command)), FORMATS[name].read
    path, _ = dump(name, rng, folder="in")
    known, _ = dump(name, rng, 5, folder="known")
    reference = [["known"], ["known", "in"], ["store"]][rng.integers(3)]
    pdd_cli.compute_store("known", "store", include=["*"])
    options = ["--match", rng.choice(["structure", "material"]), "--include", "*", "-o", os.devnull]
    options += ["--composition-tolerance", 0] * (command == "novelty")  # or a vacancy would make it an ordering
    pdd_here(command, path, *(f"--against={each}" for each in reference), *options, "--write-kept", name)
    kept = read(name)
    assert {*kept, *read(known)} == {*read(path), *read(known)}
    assert [each for each in kept if kept.count(each) > 1] == []


@pytest.mark.parametrize("seed", range(6))
def test_after_deleting_what_is_listed_every_crystal_is_still_there(seed):
    rng, files = np.random.default_rng(seed), {}
    for number in range(60):
        name = str(rng.choice(NAMES))
        path, records = dump(name, rng, 1 + (rng.random() < 0.2), f"in-{number}")
        is_plain = len(records) == 1 and not records[0].oddity and name.endswith(("xyz", "cif", "vasp", "res", "jsonl"))
        files[path] = FORMATS[name].read(path), is_plain
    sources = [path.parent for path in files]
    if seed >= 3:
        pdd_cli.compute_store(sources, "store", include=["*"])
    pdd_here(
        "dedup",
        *(["store"] if seed >= 3 else sources),
        "--include",
        "*",
        "--match",
        MATCHES[seed % 3],
        "--drop",
        "drop",
    )
    for path in Path("drop").read_text().splitlines():
        os.remove(path)
    left = [contents for path, contents in files.items() if path.exists()]
    assert {each for found, _ in left for each in found} == {each for found, _ in files.values() for each in found}
    plain = [found[0] for found, is_plain in left if is_plain]
    assert len(plain) == len(set(plain))
