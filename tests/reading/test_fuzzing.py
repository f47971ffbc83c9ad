"""A seeded, quick run of the fuzzing harness."""

from random import Random

import pytest

from fuzz.seeds import SEEDS, spoiled
from fuzz.target import check


@pytest.mark.parametrize("format", SEEDS)
def test_spoiled_files_are_read_or_refused_and_copied_whole(format):
    random, crystals = Random(0), []
    assert all(check(format, seed) for seed in SEEDS[format])
    for _ in range(300):
        data = random.choice(SEEDS[format])
        for _ in range(random.randint(1, 3)):
            data = spoiled(data, random)
        crystals.append(check(format, data))
    assert 30 < sum(map(bool, crystals)) < len(crystals)
