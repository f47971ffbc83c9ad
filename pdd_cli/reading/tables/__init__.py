"""CSV, TSV and Parquet tables."""

import re

from pdd_cli.reading import json

_CSV_HEADER = re.compile(
    rb"""(?:\xef\xbb\xbf)? (?! \s* (?:\#|_|data_) )
    (?: [^\n]* [,;\t|] )? [ "]* cif (?:[_ ](?:text|string|str))? [ "]* [,;\t|\r\n]""",
    re.IGNORECASE | re.VERBOSE,
)
_HEADER_BYTES = 512


def is_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1")


def is_csv(head: bytes) -> bool:
    """A table whose header names a column of CIFs. Any other is known by its file's name."""
    return bool(_CSV_HEADER.match(head, 0, _HEADER_BYTES)) and not json.recognises(head)
