"""The splitter and the parser of each format. A format's kernels are loaded when it is first met."""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import chain
from typing import Any

from pdd_cli.cif.text import wide_encoding
from pdd_cli.formats.names import EXTXYZ, JSON, PACKED, POSCAR, RES
from pdd_cli.formats.records import Piece, Role

# The modules that have `split`, `parse` for one record, and `read_plain` for the usual records of a batch.
_SPLITTERS = {EXTXYZ: "extxyz", POSCAR: "poscar", RES: "res", JSON: "json_split"}
_PARSERS = {EXTXYZ: "extxyz", POSCAR: "poscar", RES: "res", JSON: "json_layouts", PACKED: "packed"}
_BATCH_PARSERS = {EXTXYZ: "extxyz_batch", JSON: "json_batch"}
