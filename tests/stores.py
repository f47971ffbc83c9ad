"""Small inputs of every kind for a store, and updating one through the library."""

import csv
import io
import tarfile
from pathlib import Path

import pyarrow.dataset

from pdd_cli.reading.sources import open_source
from pdd_cli.runtime.runners import Runner
from pdd_cli.store.snapshot import Snapshot
from pdd_cli.store.update import finish_run, update_store, writing

SALT = "Na 0 0 0 1\nCl 0.5 0.5 0.5 1\n"
ALLOY = "Cu 0 0 0 0.25\nAu 0 0 0 0.75\nO 0.5 0.5 0.5 1\n"
VACANT = "Fe 0 0 0 1\nO 0.5 0.5 0.5 0.9\n"


def cubic(length, sites, name="x", **items):
    head = [f"data_{name}", "_space_group_name_H-M_alt 'P 1'", *(f"{tag} {value}" for tag, value in items.items())]
    head += [f"_cell_length_{axis} {length}" for axis in "abc"]
    head += [f"_cell_angle_{angle} 90" for angle in ("alpha", "beta", "gamma")]
    head += ["loop_", *(f"_atom_site_{tag}" for tag in ("type_symbol", "fract_x", "fract_y", "fract_z", "occupancy"))]
    return "\n".join([*head, sites])


def write_mixed_inputs():
    """What `fixtures/store-v1-mixed` and `fixtures/store-v2` were made from, with PIPED on standard input."""
    Path("cifs").mkdir()
    Path("cifs/salt.cif").write_text(cubic(3.1, SALT, _energy=-1.5))
    Path("cifs/alloy.cif").write_text(cubic(3.2, ALLOY, _energy=2))
    Path("cifs/vacant.cif").write_text(cubic(3.3, VACANT))
    Path("cifs/two.cif").write_text(cubic(3.4, SALT, "a") + cubic(3.5, ALLOY, "b", _energy=7))
    Path("cifs/broken.cif").write_text("spoiled")
    with tarfile.open("dump.tar", "w") as archive:
        text = cubic(3.6, ALLOY).encode()
        member = tarfile.TarInfo("member.cif")
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text))
    with open("table.csv", "w", newline="") as file:
        csv.writer(file).writerows([("id", "cif"), ("p", cubic(3.7, SALT)), ("q", cubic(3.8, VACANT))])


MIXED_INPUTS = ("cifs", "dump.tar", "table.csv")
PIPED = cubic(3.9, SALT, "ordered") + cubic(4.0, ALLOY, "mixed")


def update(*inputs, store="store", k=None, runner=None, **options):
    """Returns the numbers of new, changed and removed structures, and of the documents that were read."""
    sources, read = [open_source(each) if isinstance(each, str) else each for each in inputs], []
    with writing(Path(store), create=True), Runner(1) as threads:
        overrides = {"k": k} if k else {}
        changes = update_store(Path(store), sources, overrides, runner or threads, advance=read.append, **options)
        with Snapshot(store) as snapshot:
            finish_run(snapshot)
    return changes.new, changes.changed, changes.removed, sum(read)


def table(store="store"):
    return pyarrow.dataset.dataset(store).to_table().sort_by("id")


def column(name, store="store"):
    whole = table(store)
    return dict(zip(whole["id"].to_pylist(), whole[name].to_pylist(), strict=True))


def contents(folder="store"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
