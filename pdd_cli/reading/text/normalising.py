"""Any bytes that a CIF is saved as, turned into UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What word processors and web pages put in place of CIF's own punctuation.
_PLAIN = {
    "\ufeff": "",
    "\u200b": "",
    **dict.fromkeys("\u0085\u2028\u2029", "\n"),
    **dict.fromkeys("\u00a0\u2002\u2003\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-"),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
}
_NUL, _RETURN = b"\0\r"  # as numbers, which `in` finds sooner than it does bytes
_NARROW_ATOMS = b"_atom_site"
_CHANGED_ENCODING = "it starts as UTF-16 or UTF-32 and goes on in another encoding"
_FANCY = re.compile(f"[{''.join(_PLAIN)}]")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero bytes of ASCII letters."""
    if b"\0" not in head[:8]:
        return None
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in head[:8])
    return {"x0x0x0x0": "utf-16-le", "0x0x0x0x": "utf-16-be", "x000x000": "utf-32-le", "000x000x": "utf-32-be"}.get(
        zeros
    )


def changes_encoding(data: bytes) -> bool:
    """Whether a plain CIF follows wide text, as after `cat`. Decoded with that, it would vanish."""
    return bool(wide_encoding(data)) and _NARROW_ATOMS in data


def _tidy(data: bytes) -> bytes:
    """Everything that is read from a CIF is ASCII, so a wrong guess of a code page can change only a name."""
    if not data.isascii():
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.replace(codecs.BOM_UTF8, b"").decode("cp1252", "replace")
        data = _FANCY.sub(lambda found: _PLAIN[found[0]], text).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def normalise(data: bytes) -> bytes:
    """A whole file."""
    if data.isascii() and _RETURN not in data and _NUL not in data[:8]:
        return data
    encoding = wide_encoding(data)
    return _tidy(data.decode(encoding, "replace").encode() if encoding else data)


def normalise_stream(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A file in chunks. Those that come out end with a line, unless the line is longer than a chunk."""
    decoder, rest = None, b""
    try:
        for number, chunk in enumerate(chunks):
            if number == 0 and (encoding := wide_encoding(chunk)):
                decoder = codecs.getincrementaldecoder(encoding)("replace")
            if decoder and _NARROW_ATOMS in chunk:
                raise OSError(_CHANGED_ENCODING)
            data = rest + (decoder.decode(chunk).encode() if decoder else chunk)
            cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1 or len(data)
            rest = data[cut:]
            yield _tidy(data[:cut])
    except Exception:
        yield _tidy(rest)  # it may be a header, which shows that the block before it is whole
        raise
    if rest:
        yield _tidy(rest)
