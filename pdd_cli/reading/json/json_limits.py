"""The limits that only JSON has. A record's size and its number of atoms are limited as in every format."""

from pdd_cli.limits import MAX_BLOCK_BYTES

SMALL_RECORD = 1 << 20  # in bytes; of a larger one, only the structure is parsed
MAX_DEPTH = 100  # of brackets
MAX_PARSED_VALUES = 2_000_000  # in a structure that Python parses, at up to 150 bytes of memory each
MAX_MEMBERS = 100_000  # of one object or list on the way from a record to its structure or to a field
MAX_COLUMNS = 4_096  # of a table, and the members of an object that are looked at to tell what it is
MAX_PLACES_SEARCHED = 10_000  # for the structure in one record

# Past these, the rest of a file is given up.
MAX_UNREADABLE_BYTES = 2 * MAX_BLOCK_BYTES  # in a row
MAX_RECORDS_WITHOUT_STRUCTURE = 100_000  # in a row
