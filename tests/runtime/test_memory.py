"""Results do not depend on the memory, on the partitions or on the route, and too little memory is refused."""

import itertools
import resource
from dataclasses import replace

import pytest

import pdd_cli
from pdd_cli.api.library_session import LibrarySession, Options
from pdd_cli.cli.main import cli
from pdd_cli.runtime.memory import Budget, allowed_memory, make_budget
from pdd_cli.search import groups, slabs
from pdd_cli.search.criteria import make_criteria
from pdd_cli.search.pairs import find_pairs
from pdd_cli.search.priority import find_priority
from pdd_cli.search.search import Search
from pdd_cli.store.snapshot import Snapshot
from tests.crystals import families, random_crystal, write_all
from tests.running import SAMPLES, error_of, pdd
from tests.sessions import loaded

SMALL_K = pdd_cli.Settings(k=20)


@pytest.fixture
def crystals(rng):
    """Chains of near copies, with a pile of copies among them."""
    found = list(families(5, count=12, members=6, noise=0.02).values())
    found += [found[7].shuffled(rng) for _ in range(30)] + [
        each.supercell(1, 2, 1).shaken(rng, 0.004) for each in found[:9]
    ]
    return [found[at].point_set for at in rng.permutation(len(found))]


def cramp(monkeypatch):
    monkeypatch.setattr(Budget, "task_bytes", lambda *_: 12_000)
    monkeypatch.setattr(slabs, "_MOST_ROWS", 7)
    monkeypatch.setattr(slabs, "_SAMPLE_PER_SLAB", 3)


@pytest.mark.parametrize("options", [{}, {"match": "sites"}, {"match": "structure"}, {"exact": True}, {"q": 2}])
def test_small_partitions_give_the_same_pairs(options, crystals, monkeypatch):
    def search():
        own = pdd_cli.find_duplicates(crystals, settings=SMALL_K, **options)
        return list(own), list(
            pdd_cli.find_duplicates(crystals[:50], against=crystals[50:], settings=SMALL_K, **options)
        )

    expected = search()
    cramp(monkeypatch)
    assert search() == expected
    assert min(map(len, expected)) > 100


@pytest.mark.parametrize("match", ["geometry", "composition", "structure"])
def test_small_partitions_give_the_same_nearest(match, crystals, rng, monkeypatch):
    asked = [crystals[0], random_crystal(rng, 4).point_set]
    expected = pdd_cli.find_nearest(asked, crystals, 3, match=match, settings=SMALL_K)
    cramp(monkeypatch)
    assert pdd_cli.find_nearest(asked, crystals, 3, match=match, settings=SMALL_K) == expected
    assert (expected[0].id_a, expected[0].emd) == ("0", pytest.approx(0, abs=1e-12))


def greedy(own, reference, match):
    """Each entry's representative, by the definition, from the list of all pairs."""
    everyone = [*own, *reference]
    pairs = {
        frozenset((int(pair.id_a), int(pair.id_b)))
        for pair in pdd_cli.find_duplicates(everyone, match=match, settings=SMALL_K)
    }
    kept = sorted(range(len(own), len(everyone)), key=lambda number: str(number - len(own)))
    leaders = list(range(len(everyone)))
    for number in sorted(range(len(own)), key=str):
        leaders[number] = next((leader for leader in kept if {leader, number} in pairs), number)
        kept += [number] * (leaders[number] == number)
    return leaders


@pytest.mark.parametrize(("match", "cut"), list(itertools.product(["geometry", "sites", "structure"], [0, 25])))
def test_groups_follow_the_greedy_rule_by_every_route(match, cut, crystals, monkeypatch):
    own, reference = crystals[cut:], crystals[:cut]
    expected = greedy(own, reference, match)

    def grouped(from_pairs):
        with loaded(own, reference or None, settings=SMALL_K, jobs=2) as (collection, workers):
            criteria = make_criteria(match=match)
            wider = replace(criteria, match="geometry") if match == "sites" else criteria
            listed = find_pairs(Search(collection, wider, workers)) if from_pairs else None
            found = groups.find_groups(
                Search(collection, criteria, workers), find_priority(collection, None).places, listed, True
            )
        return found.representative.tolist(), found.distance.tolist()

    roomy = grouped(from_pairs=False)
    assert roomy[0] == expected
    assert grouped(from_pairs=True) == roomy
    cramp(monkeypatch)
    assert grouped(from_pairs=False) == grouped(from_pairs=True) == roomy


def test_copies_cost_one_distance_each(rng, monkeypatch):
    crystal, verified = random_crystal(rng, 3), []
    verify = groups.verify
    monkeypatch.setattr(groups, "verify", lambda task: verified.append(len(task.a)) or verify(task))
    with loaded([crystal.point_set] * 300, settings=SMALL_K, jobs=2) as (collection, workers):
        found = groups.find_groups(
            Search(collection, make_criteria(match="sites"), workers), collection.rank, None, True
        )
    assert (len(found.members), sum(verified)) == (299, 299)


def test_an_index_of_many_slabs_serves_pairs_and_queries(tmp_path, monkeypatch):
    from pdd_cli.search.indexing import index_store

    write_all(tmp_path / "cifs", families(3, count=15))
    pdd("compute", "cifs", "-o", "store", "-k", 20)
    commands = ["dedup", "store"], ["dedup", "store", "--match", "sites"], ["query", SAMPLES, "--in", "store"]
    expected = [pdd(*command).stdout for command in commands]
    cramp(monkeypatch)
    with LibrarySession(Options(jobs=2)) as session, Snapshot("store") as store:
        index_store(store, session.workers)
    indexed = [pdd(*command) for command in commands]
    assert [done.stdout for done in indexed] == expected
    assert not any("index" in done.stderr for done in indexed)


def test_the_least_memory_gives_the_same_bytes(many):
    for options in (["-o", "-"], ["--groups", "-", "--match", "structure"]):
        assert pdd("dedup", many, "--memory", "450M", *options).stdout == pdd("dedup", many, *options).stdout


@pytest.mark.parametrize("command", [["dedup", SAMPLES], ["index", "store"], ["query", SAMPLES, "--in", SAMPLES]])
def test_too_little_memory_is_refused(command):
    assert "--memory 100M is too little; any run needs at least" in error_of(*command, "--memory", "0.1GB", status=2)
    assert "such as 800M" in error_of(*command, "--memory", "plenty", status=2)


def test_a_folder_that_cannot_fit_is_refused_before_it_is_read(many, monkeypatch):
    monkeypatch.setattr("pdd_cli.runtime.memory._PER_ENTRY", 10**6)
    monkeypatch.setattr("pdd_cli.search.collection.loading.load_collection", None)
    with pytest.raises(pdd_cli.ArgumentError, match="too little for 3,050 structures"):
        cli.main(["dedup", str(many), "--memory", "1G", "-o", "pairs.csv"], standalone_mode=False)


def test_a_budget_counts_entries_and_jobs():
    budget = make_budget(10**9, 64)
    assert 2 <= budget.jobs < 8
    budget.require_room_for(5_000_000)
    with pytest.raises(pdd_cli.ArgumentError, match="too little for 50,000,000 structures"):
        budget.require_room_for(50_000_000)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/memory.max": "700000000", "job/step/memory.max": "max"}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": "700000000"}),
    ],
)
def test_the_default_respects_a_container(membership, files, tmp_path):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allowed_memory(tmp_path, tmp_path / "membership") == 700_000_000


def test_a_full_scratch_disk_is_named_and_leaves_nothing(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    (tmp_path / "copies.cif").write_text((SAMPLES / "halite_primitive.cif").read_text() * 1000)
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))}
    assert "set TMPDIR to a folder with room" in error_of("dedup", "copies.cif", "-o", "pairs.csv", **limited)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["copies.cif", "scratch"]
