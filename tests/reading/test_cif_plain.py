"""The quick way for plain files gives what opening them one by one does."""

import gzip
import tarfile
from pathlib import Path

from pdd_cli.reading.cif.blocks import is_single_block
from pdd_cli.reading.cif.plain import are_single_blocks
from pdd_cli.reading.small_files import read_plain_files, sole_structure
from tests.crystals import cif_text

BLOCK = cif_text((5, 6, 7, 90, 90, 90), ["K1 K 0 0 0"]).encode()


def test_the_kernel_agrees_with_the_pattern(rng):
    words = [b"data_a", b"DATA_", b"data", b"date_", b"_data_x", b"\n", b"\n", b" ", b"\t", b"# ", b"x" * 57]
    texts = [b"".join(words[word] for word in rng.integers(len(words), size=rng.integers(12))) for _ in range(3000)]
    assert are_single_blocks(texts) == list(map(is_single_block, texts))


def test_only_plain_files_take_the_quick_way():
    plain = [BLOCK, b"# note\n" + BLOCK, BLOCK.replace(b"\n", b"\r\n")]
    others = [BLOCK + BLOCK, BLOCK + b"\r" + BLOCK, gzip.compress(BLOCK), b"id,cif\n", b"", BLOCK + b" " * (2 << 20)]
    paths = [f"{number}.cif" for number in range(len(plain + others))]
    for path, data in zip(paths, plain + others, strict=True):
        Path(path).write_bytes(data)
    with tarfile.open("tar.cif", "w", format=tarfile.GNU_FORMAT) as archive:
        archive.add(paths[0], "data_0.cif")
    found = read_plain_files([*paths, "tar.cif", "missing.cif", BLOCK], 1 << 30)
    assert found == {place: sole_structure(paths[place]) for place in range(len(plain))}
    assert list(read_plain_files(paths, 1)) == [0]
