"""Look for time out of step with size: `python -m fuzz.growth SECONDS [FORMAT...]`.

A few bytes of a sound file, or odd words, are repeated until they fill 10 kB. If that is slow, and four times as many
take over nine times as long, the case is printed.
"""

import sys
import time
from random import Random

from fuzz.seeds import SEEDS, WORDS
from fuzz.target import check

_BYTES, _SLOW = 10_000, 0.008


def _seconds(format: str, data: bytes) -> float:
    start = time.process_time()
    check(format, data)
    return time.process_time() - start


def _trial(format: str, random: Random) -> str | None:
    seed = random.choice(SEEDS[format])
    at = random.randrange(len(seed))
    own, odd = seed[at : at + random.randint(1, 12)], b"".join(random.choices(WORDS, k=random.randint(1, 3)))
    unit, after = random.choice([own, odd, odd, own + odd]), random.choice([seed[at:], seed[at:], b"?"])
    small, large = (seed[:at] + unit * (size // len(unit)) + after for size in (_BYTES, 4 * _BYTES))
    if _seconds(format, small) < _SLOW or _seconds(format, large) < 9 * _seconds(format, small):
        return None
    return f"{format}: {_seconds(format, large):.2f} s with {unit!r} repeated after {seed[:at][-30:]!r}"


def main(seconds: str, *formats: str) -> int:
    random, found = Random(), 0
    for format in formats or SEEDS:
        check(format, SEEDS[format][0])
        end = time.process_time() + float(seconds)
        while time.process_time() < end:
            if case := _trial(format, random):
                print(case, flush=True)
                found += 1
    return int(found > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
