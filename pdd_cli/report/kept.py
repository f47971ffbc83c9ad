"""`--write-kept`: a copy of the one input without the records that were dropped."""

from typing import NamedTuple

import numpy as np

from pdd_cli.errors import InputError
from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.kept import write_kept
from pdd_cli.report.holds import are_kept_elsewhere, is_unchanged
from pdd_cli.report.output import Output
from pdd_cli.report.text import counted, inert
from pdd_cli.runtime.arrays import Array, chunks_of
from pdd_cli.runtime.runners import Runner
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.tables import ROWS_AT_ONCE
from pdd_cli.search.groups import Groups


class KeptCopy(NamedTuple):
    path: str
    written: int  # records
    skipped: int  # of those, the ones that could not be read
    magnetic: int  # and the ones that stay only for their moments
    held_back: int  # and the duplicates whose representative is not known to be in another file

    def lines(self) -> list[str]:
        place = "standard output" if self.path == "-" else inert(self.path)
        lines = [f"Wrote {counted(self.written, 'record')} to {place}"]
        if self.skipped:
            lines.append(f"  {self.skipped:,} of them skipped, and so kept without being compared")
        if self.magnetic:
            lines.append(f"  {self.magnetic:,} of them kept for their magnetic moments, which are not compared")
        if self.held_back:
            lines.append(
                f"  {self.held_back:,} of them kept because their reference file has changed or gone, or is this one; "
                "if it is elsewhere, give --trust-reference"
            )
        return lines


def write_kept_copy(collection: Collection, dropped: Array, output: Output, held_back: int = 0) -> KeptCopy:
    """The checked side must be one file that was read in this run."""
    source = collection.files.origins[0].source
    is_magnetic = collection.entries.have_flag("magnetic", dropped)
    names = NameSet()
    for entries in chunks_of(dropped[~is_magnetic], ROWS_AT_ONCE):
        for name in collection.entries.ids.take(entries):
            names.add(name)
    written = write_kept(source, names.__contains__, output.path, output.write)
    if not is_unchanged(collection.files, collection.entries.files[0]):
        raise InputError(f"{source.name} changed while it was being read; run the command again")
    return KeptCopy(output.path, written, len(collection.own.skips), int(np.count_nonzero(is_magnetic)), held_back)


def write_deduplicated(
    collection: Collection, groups: Groups, trust_reference: bool, threads: Runner, output: Output
) -> KeptCopy:
    """The copy may replace its input, so a record is left out only if its representative outlasts that input."""
    leaders = groups.representative[groups.members]
    is_doubtful = (leaders >= collection.own.stop) & ~collection.entries.have_flag("magnetic", groups.members)
    is_held = np.zeros(len(leaders), bool)
    is_held[is_doubtful] = ~are_kept_elsewhere(
        collection, leaders[is_doubtful], collection.entries.files[0], trust_reference, threads
    )
    return write_kept_copy(collection, groups.members[~is_held], output, int(np.count_nonzero(is_held)))
