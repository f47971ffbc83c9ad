import shutil

import numpy as np
import pytest

import pdd_cli
from tests.crystals import random_crystal, write_all
from tests.running import SAMPLES, pdd


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile the kernels first, so that no test sees the announcement."""
    pdd("compile")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture
def samples(tmp_path):
    """A copy of the samples, as `cifs` in the working directory."""
    return shutil.copytree(SAMPLES, tmp_path / "cifs")


@pytest.fixture
def read_text(tmp_path):
    """Read CIF text or bytes. Gives the one structure or skip in it."""

    def read(content, **settings):
        path, skips = tmp_path / "one.cif", []
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (result,) = pdd_cli.read(path, settings=pdd_cli.Settings(**settings), on_skip=skips.append) + skips
        return result

    return read


@pytest.fixture(scope="session")
def many(tmp_path_factory):
    """Enough files for several tasks and commits, with 50 duplicate pairs."""
    rng = np.random.default_rng(1)
    crystals = {f"{number:04}.cif": random_crystal(rng, 6) for number in range(3000)}
    crystals |= {f"copy-{number:02}.cif": crystals[f"{60 * number:04}.cif"].shuffled(rng) for number in range(50)}
    return write_all(tmp_path_factory.mktemp("many"), crystals)
