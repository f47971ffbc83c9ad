"""Look for crashes and hangs with atheris: `python -m fuzz.guided extxyz -max_total_time=60`.

Further arguments go to libFuzzer, which writes a failing input to the current folder.
It sees the branches of the Python code. The compiled kernels run too, but do not guide it.
"""

import sys
import tempfile
from pathlib import Path
from random import Random
from types import FunctionType

import atheris

from fuzz.seeds import SEEDS, spoiled
from fuzz.target import check


def _instrument() -> None:
    """Every function of the readers that have been loaded, except those that numba compiles."""
    for name, module in list(sys.modules.items()):
        if name.startswith("pdd_cli.reading") and "pdd_cli.runtime.kernels" not in Path(module.__file__).read_text():
            owners = [module, *(each for each in vars(module).values() if isinstance(each, type))]
            for each in {each for owner in owners for each in vars(owner).values() if isinstance(each, FunctionType)}:
                if each.__module__ == name:
                    atheris.instrument_func(each)


def _mutated(data: bytes, most: int, seed: int) -> bytes:
    return spoiled(data, Random(seed))[:most] if seed % 2 else atheris.Mutate(data, most)


def main(format: str, *options: str) -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS[format]):
            check(format, seed)  # loads the format's code and kernels
            Path(corpus, str(number)).write_bytes(seed)
        _instrument()
        arguments = [sys.argv[0], "-timeout=10", "-max_len=4096", *options, corpus]
        atheris.Setup(arguments, lambda data: check(format, data) and None, custom_mutator=_mutated)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
