"""`--drop` never lists the only copy of a crystal, and does list plain copies."""

import bz2
import gzip
import io
import json
import lzma
import os
import shutil
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pdd_cli
from tests.crystals import cif_text
from tests.running import COMMAND, ROOT, SAMPLES, pdd

MOMENTS = "loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_z\n"


def salt(number=0):
    """Crystals that their cell edge tells apart."""
    edge = 3 + number / 4
    return cif_text([edge] * 3 + [90] * 3, ["Cs1 Cs 0 0 0", "Cl1 Cl 0.5 0.5 0.5"], name=f"salt{number}")


def write(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)


def dropped(*arguments, **options):
    """The listed paths, and why others were held back."""
    listed = pdd("dedup", *arguments, "--drop", "-", "--summary", "/dev/stderr", "-q", **options)
    return listed.stdout.splitlines(), json.loads(listed.stderr)["held_back_by_reason"]


def tar_of(members, mode="w"):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=mode) as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


def zip_of(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


@pytest.mark.parametrize("harm", [lambda: os.rename("known", "moved"), lambda: write("known/a.cif", salt(1))])
def test_a_reference_file_that_is_gone_or_changed_protects_nothing(harm):
    write("known/a.cif", salt())
    pdd("compute", "known", "-o", "store")
    write("new/a.cif", salt())
    assert dropped("new", "--against", "store") == (["new/a.cif"], {})
    harm()
    assert dropped("new", "--against", "store") == ([], {"reference-missing": 1})
    assert "--trust-reference" in pdd("dedup", "new", "--against", "store", "--keep", "-").stderr
    assert dropped("new", "--against", "store", "--trust-reference") == (["new/a.cif"], {})


def test_a_trusted_reference_is_not_dropped_against_itself_after_its_folder_was_renamed():
    write("known/a.cif", salt())
    write("known/b.cif", "# again\n" + salt())
    pdd("compute", "known", "-o", "store")
    os.rename("known", "moved")
    shutil.copy2("moved/a.cif", "moved/copy.cif")
    assert dropped("moved", "--against", "store", "--trust-reference") == (["moved/copy.cif"], {"needed": 2})


def test_a_deleted_file_that_is_still_open_protects_nothing():
    write("a.cif", salt())
    write("deleted.cif", salt())
    with open("deleted.cif", "rb") as file:
        os.remove("deleted.cif")
        assert dropped("/dev/stdin", "a.cif", stdin=file) == ([], {"representative-changed": 1})


def test_standard_input_protects_nothing():
    write("a.cif", salt())
    assert dropped("-", "a.cif", input=salt().encode()) == ([], {"representative-changed": 1})
    assert dropped("a.cif", "--against", "-", input=salt().encode()) == ([], {"reference-missing": 1})


def test_hard_links_are_separate_files_and_symbolic_links_are_not():
    write("cifs/b.cif", salt())
    os.link("cifs/b.cif", "cifs/c.cif")
    os.symlink("c.cif", "cifs/a.cif")
    os.symlink("cifs", "alias")
    assert dropped("cifs", "alias") == (["cifs/c.cif"], {})


def test_a_file_of_the_reference_stays_under_any_name():
    write("new/a.cif", salt())
    write("new/b.cif", salt())
    write("known/other.cif", salt(1))
    os.symlink("../new/b.cif", "known/link.cif")
    assert dropped("new", "--against", "known") == ([], {"needed": 1})


def test_one_folder_through_two_mounts():
    write("cifs/a.cif", salt())
    write("cifs/b.cif", salt(1))
    os.mkdir("mounted")
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-ec", 'mount --bind cifs mounted; exec "$@"', "-"]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True).returncode:
        pytest.skip("cannot make a private mount here")
    pdd("compute", "cifs", "-o", "store")
    for sources in (["cifs", "mounted"], ["store", "mounted"], ["mounted", "--against", "store", "--against", SAMPLES]):
        done = subprocess.run([*mounted, *COMMAND, "dedup", *sources, "--drop", "-"], capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, "")


def test_a_folder_beside_its_store_is_listed_as_it_was_named_now():
    write("there/cifs/a.cif", salt())
    write("there/cifs/b.cif", salt())
    write("here/cifs/b.cif", salt(1))
    pdd("compute", "cifs", "-o", "store", cwd="there")
    assert dropped("../there/store", "../there/cifs", cwd="here") == (["../there/cifs/b.cif"], {})


def test_a_shard_that_missed_an_update_hides_no_block():
    write("cifs/a.cif", salt())
    for shard in "12":
        pdd("compute", "cifs", "--shard", f"{shard}/2", "-o", shard)
    for number in range(1, 9):
        write(f"cifs/long{number}.cif", salt() + "# padding\n" * 120_000 + salt(number))
    pdd("compute", "cifs", "--shard", "1/2", "-o", "1")
    listed, held_back = dropped("1", "2")
    assert (listed, list(held_back)) == ([], ["incomplete"])


@pytest.mark.parametrize("through_store", [False, True])
def test_containers_are_known_by_content(through_store):
    write("cifs/a.cif", salt())
    write("cifs/tar.cif", tar_of({"x.cif": salt(), "notes.txt": "notes"}))
    write("cifs/zip.cif", zip_of({"x.cif": salt(), "notes.txt": "notes"}))
    write("cifs/tgz.cif.gz", tar_of({"x.cif": salt()}, "w:gz"))
    write("cifs/plain.cif.gz", gzip.compress(salt().encode()))
    if through_store:
        pdd("compute", "cifs", "-o", "store")
    listed, held_back = dropped("store" if through_store else "cifs")
    assert ([Path(path).name for path in listed], held_back) == (["plain.cif.gz"], {"container": 3})


def test_magnetic_files_are_flagged_and_kept():
    write("cifs/a.mcif", salt() + MOMENTS + "Cs1 1.0\n")
    write("cifs/b.mcif", salt() + MOMENTS + "Cs1 -2.0\n")
    assert dropped("cifs") == ([], {"magnetic": 1})
    assert "Flagged: 2 magnetic" in pdd("dedup", "cifs").stderr


def test_a_store_of_the_first_release_reads_its_files_again_before_listing_them(samples):
    """The fixture's files are not where it says, so nothing of it can be confirmed."""
    shutil.copytree(ROOT / "tests/fixtures/store-v1", "store")
    assert dropped("store") == ([], {"changed": 2})


def spoiled(compress, first, second):
    later = bytearray(compress(second.encode()))
    later[len(later) // 2] ^= 0xFF
    return compress(first.encode()) + later


class Tree:
    """Random files that hold some of a few crystals, with what each holds."""

    def __init__(self, rng):
        self.rng, self.holdings, self.plain = rng, {}, {}

    def add(self):
        first, second = self.rng.integers(5, size=2)
        one, two, unique = salt(first), salt(second), 10 + len(self.holdings)
        kinds = [
            *[(".cif", one, {first})] * 4,
            (".cif.gz", gzip.compress(one.encode()), {first}),
            (".cif", one + two, {first, second}),
            (".cif", one + salt(unique), {first, unique}),
            (".cif", one + salt(unique)[:-9], {first, unique}),
            (".cif", one + "_note\n;\nnever closed\n" + salt(unique), {first, unique}),
            (".cif.bz2", spoiled(bz2.compress, one, salt(unique)), {first, unique}),
            (".cif.xz", lzma.compress(one.encode()) + bytes(4) + lzma.compress(salt(unique).encode()), {first, unique}),
            (".cif.gz", gzip.compress((one + salt(unique)).encode())[:-30], {first, unique}),
            (".tar", tar_of({"x.cif": one, "y.txt": salt(unique)}), {first, unique}),
            (".cif", zip_of({"x.cif": one, "y.txt": salt(unique)}), {first, unique}),
            (".mcif", one + MOMENTS + f"Cs1 {unique}\n", {first, unique}),
        ]
        kind = self.rng.integers(len(kinds))
        ending, content, crystals = kinds[kind]
        path = self.new_path(ending)
        write(path, content)
        self.holdings[path] = crystals
        if kind < 5:
            self.plain[path] = first
        if self.rng.random() < 0.3:
            os.link(path, link := self.new_path(ending))
            self.holdings[link] = crystals
        if self.rng.random() < 0.3:
            os.symlink(path, link := self.new_path(ending))
            if path.parent.name == "b" != link.parent.name:  # the earlier source names it, so only the link is listed
                self.plain.pop(path, None)

    def new_path(self, ending):
        folder = Path(self.rng.choice(["a", "b", "a/inner"])).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{self.rng.integers(10**9)}{ending}"

    def crystals_on_disk(self):
        return set().union(*(crystals for path, crystals in self.holdings.items() if path.exists()))

    def change(self):
        """Remove one file and rewrite another, as happens after a store was made."""
        removed, rewritten = (list(self.plain)[at] for at in self.rng.choice(len(self.plain), 2, replace=False))
        removed.unlink()
        rewritten.unlink()
        write(rewritten, salt(9))
        self.holdings[rewritten] = {9}


@pytest.mark.parametrize("seed", range(14))
def test_after_deleting_all_that_is_listed_every_crystal_is_still_there(seed):
    rng = np.random.default_rng(seed)
    tree = Tree(rng)
    for folder in ("a", "b"):
        write(path := Path(folder, "first.cif").absolute(), salt())
        tree.holdings[path], tree.plain[path] = {0}, 0
    for _ in range(30):
        tree.add()
    os.symlink("a", "alias")
    write("elsewhere/a/first.cif", salt(8))
    tree.holdings[Path("elsewhere/a/first.cif").absolute()] = {8}
    stores, sources = [
        ([], ["a", "alias", "b"]),
        ([["a", "b", "-o", "store"]], ["store"]),
        ([["a", "-o", "store"]], ["store", "b", "alias"]),
        ([["a", "b", "--shard", f"{shard}/2", "-o", f"shard{shard}"] for shard in (1, 2)], ["shard1", "shard2"]),
        ([["a", "-o", "store"]], ["b", "--against", "store"]),
        ([], ["b", "a/inner", "--against", "alias"]),
        ([["alias", "-o", "store"], ["b", "a", "-o", "other"]], ["store", "other"]),
    ][seed % 7]
    for arguments in stores:
        pdd("compute", *arguments, "-k", 8)
    is_stale = seed >= 7
    if is_stale:
        tree.change()
        tree.add()
    before = tree.crystals_on_disk()
    folder, way_back = ("elsewhere", "../") if rng.random() < 0.5 else (".", "")
    named = [each if each.startswith("-") else way_back + each for each in sources]
    for path in pdd("dedup", *named, "-k", 8, "--drop", "-", cwd=folder).stdout.splitlines():
        Path(folder, path).unlink(missing_ok=True)
    assert tree.crystals_on_disk() == before
    if not is_stale and "--against" not in sources:
        copies = [crystal for path, crystal in tree.plain.items() if path.exists()]
        assert len(copies) == len(set(copies))
        assert pdd_cli.read("a", on_skip=lambda skip: None)
