"""The seconds that each stage of `pdd dedup FOLDER` takes on one core, and the floor. Prints JSON."""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gemmi

from pdd_cli.compute import task
from pdd_cli.compute.runners import Runner
from pdd_cli.inputs.sources import open_source
from pdd_cli.search import loading, pairs
from pdd_cli.settings import Criteria

spent: Counter[str] = Counter()


def clock(module: Any, name: str, stage: str) -> None:
    """Add the processor time of each call of a function to a stage."""
    function: Callable[..., Any] = getattr(module, name)

    def timed(*arguments: Any) -> Any:
        start = time.thread_time()
        result = function(*arguments)
        spent[stage] += time.thread_time() - start  # type: ignore[assignment]
        return result

    setattr(module, name, timed)


def floor(folder: str) -> float:
    """Opening the files and tokenizing them with gemmi."""
    paths, start = [str(path) for path in Path(folder).rglob("*.cif")], time.process_time()
    for path in paths:
        try:
            gemmi.cif.read_file(path)
        except (ValueError, RuntimeError):
            continue
    return time.process_time() - start


def main(folder: str) -> None:
    clock(task, "_values", "PDA")
    clock(task, "site_rows", "rows")
    clock(loading, "build_index", "tree")
    clock(pairs, "run_queries", "queries")
    with Runner(1) as runner:
        start = time.process_time()
        collection = loading.load_collection([[open_source(folder)]], {}, Criteria(), runner)
        loaded = time.process_time()
        pairs.find_pairs(collection, Criteria(), runner, runner)
        searched = time.process_time()
    rows = sum(
        int(collection.shelf.fetch(collection.ordered[at : at + 5000]).distinct.sum())
        for at in range(0, len(collection), 5000)
    )
    stages = {
        "read": loaded - start - spent["PDA"] - spent["tree"],
        "PDA": spent["PDA"],
        "filter": spent["tree"] + spent["queries"],
        "EMD": searched - loaded - spent["queries"],
    }
    print(json.dumps({"stages": stages, "floor": floor(folder), "row": 1e6 * spent["rows"] / rows}))


if __name__ == "__main__":
    main(sys.argv[1])
