"""The quick way for plain files gives what opening them one by one does."""

import gzip
import tarfile
from pathlib import Path

from pdd_cli.reading.cif.blocks import is_single_block
from pdd_cli.reading.cif.masks import joined
from pdd_cli.reading.cif.plain import are_plain_blocks
from pdd_cli.reading.file_bytes import read_files
from pdd_cli.reading.small_files import sole_structure
from tests.crystals import cif_text

BLOCK = cif_text((5, 6, 7, 90, 90, 90), ["K1 K 0 0 0"]).encode()


def test_the_kernel_agrees_with_the_pattern(rng):
    words = [b"data_a", b"DATA_", b"data", b"date_", b"_data_x", b"\n", b"\n", b" ", b"\t", b"# ", b"x" * 57]
    texts = [b"".join(words[word] for word in rng.integers(len(words), size=rng.integers(12))) for _ in range(9000)]
    expected = [text.startswith((b"#", b"data_")) and is_single_block(text) for text in texts]
    assert are_plain_blocks(*joined(texts)).tolist() == expected


def test_only_plain_files_take_the_quick_way():
    Path("a.cif").write_bytes(BLOCK)
    with tarfile.open("a.tar", "w", format=tarfile.GNU_FORMAT) as archive:
        archive.add("a.cif", "data_0.cif")
    plain = [BLOCK, b"# note\n" + BLOCK]
    odd = [BLOCK[:at] + byte + BLOCK[at:] for at in range(6, len(BLOCK) + 1) for byte in (b"\r", b"\0", b"\x80")]
    others = [BLOCK + BLOCK, gzip.compress(BLOCK), b"id,cif\n", b"", Path("a.tar").read_bytes(), *odd]
    assert are_plain_blocks(*joined(plain + others + plain)).nonzero()[0].tolist() == [
        0,
        1,
        len(others) + 2,
        len(others) + 3,
    ]
    assert [sole_structure("a.cif", text) for text in plain] == plain


def test_a_file_is_read_only_if_it_has_the_size_that_was_listed():
    Path("caf\udce9.cif").write_bytes(BLOCK)
    Path("empty").touch()
    size = len(BLOCK)
    asked = [("caf\udce9.cif", each) for each in (size, size - 1, size, size + 1, 0)]
    asked += [("empty", 0), ("missing", 0), (".", 5), ("", 10**12), ("caf\udce9.cif", size)]
    files = read_files(*zip(*asked, strict=True))
    read = {place: files.joined.part(place) for place in files.is_read.nonzero()[0]}
    assert read == {0: BLOCK, 2: BLOCK, 5: b"", 9: BLOCK}
    assert set(files.joined.text[files.joined.starts]) == {ord("\n")}
