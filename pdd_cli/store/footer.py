"""What a part says about itself in its Parquet footer, as JSON under two keys.

The first is short, and is all that opening a store looks at. The second has an item for each row and skip.
Format 1 had only the first key, with everything in it.
"""

import base64
import json
import os
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Array
from pdd_cli.store.manifest import FORMAT, seal, unseal
from pdd_cli.store.provenance import FORMAT_1_READING, StoredSkip

_SUMMARY, _DETAILS = b"pdd", b"pdd_entries"

# One for each row. Its stamp is its document's, and `updated` is when the structure was added or last changed,
# in nanoseconds since 1970.
PROVENANCE = np.dtype([("stamp", "<i8"), ("updated", "<i8"), ("revision", "<i8"), ("options", "<i8")])
_FIELDS = PROVENANCE.names or ()

Footer = Mapping[bytes, bytes]


class Summary(NamedTuple):
    format: int
    store: str  # the manifest's identity
    version: str  # new each time that the part is written
    rows: int
    skips: int
    revisions: list[int]  # of the readers that its entries came from


def write_footer(store: str, provenance: Array, skips: Sequence[StoredSkip]) -> Footer:
    revisions = {*provenance["revision"].tolist(), *(skip.revision for skip in skips)}
    summary = Summary(FORMAT, store, os.urandom(8).hex(), len(provenance), len(skips), sorted(revisions))
    by_field = np.array([provenance[name] for name in _FIELDS], "<i8")
    details = {"rows": base64.b64encode(zlib.compress(by_field.tobytes(), 1)).decode(), "skips": skips}
    return {_SUMMARY: seal(summary._asdict()), _DETAILS: seal(details)}


def _unsealed(footer: Footer, key: bytes) -> dict[str, Any]:
    return unseal(json.loads(footer[key]))


def _format_1_provenance(record: dict[str, Any]) -> Array:
    stamps, updated = np.frombuffer(base64.b64decode(record["rows"]), "<i8").reshape(2, -1)
    provenance = np.empty(len(stamps), PROVENANCE)
    provenance["stamp"], provenance["updated"] = stamps, updated
    provenance["revision"], provenance["options"] = FORMAT_1_READING
    return provenance


def read_summary(footer: Footer) -> Summary:
    record = _unsealed(footer, _SUMMARY)
    if "format" in record:
        return Summary(**record)
    rows = len(_format_1_provenance(record))
    return Summary(1, record["store"], record["version"], rows, len(record["skips"]), [FORMAT_1_READING.revision])


def has_version(footer: Footer, version: str) -> bool:
    """Much quicker than reading a summary of format 1."""
    return f'"version": "{version}"'.encode() in footer[_SUMMARY]


def read_provenance(footer: Footer) -> Array:
    if _DETAILS not in footer:
        return _format_1_provenance(_unsealed(footer, _SUMMARY))
    packed = base64.b64decode(_unsealed(footer, _DETAILS)["rows"])
    by_field = np.frombuffer(zlib.decompress(packed), "<i8").reshape(len(_FIELDS), -1)
    return by_field.T.copy().view(PROVENANCE).reshape(-1)


def read_skips(footer: Footer) -> list[StoredSkip]:
    record = _unsealed(footer, _DETAILS if _DETAILS in footer else _SUMMARY)
    return [StoredSkip(*skip) for skip in record["skips"]]
