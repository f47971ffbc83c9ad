"""The baseline of groups: pymatgen groups a folder at its default tolerances, and by type with `--anonymous`."""

import logging
import sys
from collections.abc import Iterator
from pathlib import Path

from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.core import Structure


def readable(folder: Path) -> Iterator[Structure]:
    for path in sorted(folder.rglob("*.cif")):
        try:
            yield Structure.from_file(path)
        except Exception as error:  # it refuses some files, with errors of many types
            logging.info("%s: %s", path, error)


logging.captureWarnings(True)
logging.disable()
groups = StructureMatcher().group_structures(list(readable(Path(sys.argv[1]))), anonymous="--anonymous" in sys.argv)
print(f"{len(groups):,} groups")
