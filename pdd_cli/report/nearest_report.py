"""The table and the summary of `pdd query`."""

from dataclasses import dataclass

from pdd_cli.jobs.query import Nearest
from pdd_cli.report.pair_tables import NEAREST_COLUMNS, header, nearest_rows
from pdd_cli.report.skips import skip_lines
from pdd_cli.report.text import counted
from pdd_cli.runtime.arrays import Array
from pdd_cli.runtime.output_file import Output
from pdd_cli.runtime.workers import Progress
from pdd_cli.search.criteria import Criteria


@dataclass
class _Counts:
    """Queries, by the best of their listed entries."""

    same_composition: int = 0
    other_composition: int = 0

    def add(self, pairs: Array, criteria: Criteria) -> None:
        matches = pairs[(pairs["emd"] <= criteria.reach) & ~pairs["is_undecided"]]
        if matches["same_composition"].any():
            self.same_composition += 1
        elif len(matches):
            self.other_composition += 1

    def phrase(self, criteria: Criteria) -> str:
        if criteria.needs_overlay:
            return f"{self.same_composition:,} with a match by {criteria.match}"
        phrase = f"{self.same_composition:,} with a match of the same composition {criteria.within}"
        return phrase + (f", {self.other_composition:,} with only other compositions" if self.other_composition else "")


def write_nearest(nearest: Nearest, output: Output, progress: Progress) -> list[str]:
    """Returns the lines of the summary."""
    collection, criteria, counts = nearest.collection, nearest.matching.for_pairs, _Counts()
    asked = collection.count(collection.own)
    output.write(header(NEAREST_COLUMNS, criteria, nearest.matching.with_overlays))
    with progress("Searching", asked) as advance:
        for pairs in nearest.by_query:
            output.write(nearest_rows(collection, criteria, pairs))
            counts.add(pairs, criteria)
            advance(1)
            if output.hung_up:
                break
    searched = counted(collection.count(collection.reference), "entry", "entries")
    lines = [f"Searched {searched} for {counted(asked, 'structure')}: {counts.phrase(criteria)}"]
    if criteria.match == "geometry" and counts.same_composition < asked:
        lines.append("The nearest can be other compounds of one type. --match material looks for the same crystal.")
    return lines + skip_lines(collection.own.skips)
