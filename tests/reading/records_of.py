"""Reading and copying one file in this process, with any of a source's options."""

import math
from pathlib import Path
from typing import NamedTuple

from pdd_cli.reading.digests import record_digests
from pdd_cli.reading.entries import Job
from pdd_cli.reading.files.walk import Walker
from pdd_cli.reading.kept import write_kept
from pdd_cli.reading.pipeline import Selection, read_entries
from pdd_cli.reading.sources import open_source
from pdd_cli.runtime.runners import Runner
from pdd_cli.settings import Settings


class Read(NamedTuple):
    """Each by the part of its id after the `#`."""

    formulas: dict
    notes: dict
    fields: dict
    skips: dict


def _inner(name):
    return name.partition("#")[2]


def records_of(path, *fields, **options):
    source, found = open_source(str(path))._replace(**options), Read({}, {}, {}, {})
    with Runner(1) as runner:
        job = Job(Settings(), fields=fields)
        for entries in read_entries(Walker().files(0, source), {0: source}, job, runner, Selection()):
            for place, name in enumerate(_inner(document.id) for document in entries.documents):
                found.formulas[name], found.notes[name] = entries.values.formulas[place], entries.values.notes[place]
                found.fields[name] = [None if math.isnan(each) else each for each in entries.values.fields[place]]
            found.skips.update((_inner(document.id), error) for document, error in entries.skipped)
    return found


def copy_without(path, dropped, output, **options):
    with open(output, "wb") as file:
        write_kept(open_source(str(path))._replace(**options), lambda name: _inner(name) in dropped, output, file.write)
    return Path(output)


def digests_of(path):
    source = open_source(str(path))
    return {_inner(name): digest for file in Walker().files(0, source) for name, digest in record_digests(file, source)}


def cubic(element, edge=3.0, **properties):
    """A pymatgen structure with one atom."""
    matrix = [[edge, 0, 0], [0, edge, 0], [0, 0, edge]]
    site = {"species": [{"element": element, "occu": 1}], "abc": [0, 0, 0], "properties": properties}
    return {"@class": "Structure", "lattice": {"matrix": matrix, "pbc": [True] * 3}, "sites": [site]}


def cubic_cif(element, edge=3.0):
    cell = "".join(f"_cell_length_{axis} {edge}\n" for axis in "abc")
    cell += "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma"))
    columns = "".join(f"_atom_site_{name}\n" for name in ("label", "type_symbol", "fract_x", "fract_y", "fract_z"))
    return f"data_x\n_space_group_name_H-M_alt 'P 1'\n{cell}loop_\n{columns}{element}1 {element} 0 0 0\n"
