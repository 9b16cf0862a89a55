"""Every limit on input, each far above real use. docs/limits.md states them, and a test holds it to this file."""

KIB = 1024
MIB = 1024 * KIB
GIB = 1024 * MIB

MAX_LINE_BYTES = 1 * MIB
MAX_MESSAGE_BYTES = 64 * MIB
MAX_MESSAGE_REJECTS = 100_000
MAX_REQUEST_BYTES = 64 * MIB
MAX_NESTING = 32
MAX_NAME_LENGTH = 256

# A message in columns. Its rows share the fields' names, and the values that are given once for all.
MAX_MESSAGE_ROWS = 100_000
MAX_SHARED_BYTES = 4 * KIB

# What is read whole: the configuration, and a JSON file that is one array or object.
MAX_CONFIG_BYTES = 64 * MIB
MAX_CONFIG_NODES = 5_000_000
MAX_DOCUMENT_BYTES = 64 * MIB

# gzip streams, so its size costs no memory. The ratio is what stops a bomb within a second:
# logs pack about 20:1, very regular records 100:1, and deflate cannot pass 1,032:1.
MAX_UNPACKED_BYTES = 1024 * GIB
MAX_UNPACK_RATIO = 600
UNPACK_RATIO_FROM_BYTES = 4 * MIB

# openpyxl takes about 4 µs for an element of a cell. One of formatting takes 30 µs, and is held in 600 bytes.
MAX_WORKBOOK_BYTES = 256 * MIB
MAX_WORKBOOK_ELEMENTS = 3_000_000
MAX_FORMATTING_ELEMENTS = 300_000
MAX_ROW_ELEMENTS = 500_000
MAX_COLUMNS = 16_384
MAX_TITLE_ROWS = 100
MAX_CELL_LINES = 100

# For one file of carriers' notices, with all its calendars together.
MAX_MAIL_BYTES = 32 * MIB
MAX_MAIL_LINES = 500_000
MAX_CALENDAR_BYTES = 4 * MIB
MAX_CALENDAR_EVENTS = 2_000
MAX_CALENDAR_ZONE_RULES = 200

MAX_PACKET_BYTES = 1 * MIB
MAX_CAPTURE_INTERFACES = 10_000
MAX_SYSLOG_BYTES = 64 * KIB
MAX_SYSLOG_CLIENTS = 1_000
MAX_SYSLOG_HELD_BYTES = 64 * MIB


def size_text(size: int) -> str:
    """A limit as the docs and the messages write it."""
    for unit, name in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")):
        if size >= unit and size % unit == 0:
            return f"{size // unit:,} {name}"
    return f"{size:,} bytes"
