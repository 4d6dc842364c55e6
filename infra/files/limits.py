"""How large an input may be. docs/files.md lists the limits.

Unless it names a source, each is a choice that lies well above real use.
"""

MAX_FILE_BYTES = 8 * 10**9
"""A file as it is given, and also once it is unpacked."""
MAX_PACKING_RATIO = 500
"""Meter data packs by 5 to 50. Only files that unpack past `SMALL_FILE_BYTES` are held to it."""
SMALL_FILE_BYTES = 50 * 10**6
MAX_DOCUMENT_BYTES = 100 * 10**6
"""JSON and XML, which are read whole."""
MAX_WORKBOOK_BYTES = 500 * 10**6
"""An .xlsx workbook, unpacked."""
MAX_WORKBOOK_ROWS = 1_048_576
"""Excel's own limit."""
MAX_PARQUET_VALUES = 10**9
MAX_LINE_CHARACTERS = 1_000_000
MAX_COLUMNS = 50_000
MAX_COLUMN_NAME = 500
MAX_NESTING = 32
MAX_JSON_VALUES = 10_000_000
"""Objects times the fields that any of them has."""
MAX_KEYS = 1_000_000
"""Distinct assets, zones or groups in one file."""
MAX_CHANNELS = 24
"""Labels that tell one meter's rows apart: three phases, two ways and four tariffs."""
MAX_DOCUMENT_POINTS = 2_000_000
"""Prices that one ENTSO-E document stands for, with those that it leaves out as repeats."""
MAX_FLUVIUS_ROWS = 1_000_000
"""Fourteen years of one meter."""
MAX_REPEATED_HOUR_ROWS = 2_000_000
"""Local times in the hour that the autumn clock change repeats; they wait in memory."""
