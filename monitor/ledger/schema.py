"""The ledger's tables. A change here or in `codec` needs a new FORMAT_VERSION and a migration."""

from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, String, Table, Text

FORMAT_VERSION = 2
NUMBER = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData()


def _number(name: str, *, key: bool = False, optional: bool = False) -> Column[int]:
    return Column(name, NUMBER, primary_key=key, autoincrement=False, nullable=optional)


def _text(name: str, *, optional: bool = False) -> Column[str]:
    return Column(name, Text, nullable=optional)


# One row. Every writer locks it, so numbers are handed out in the order of their commits, with no holes.
head = Table(
    "availmon_head",
    metadata,
    _number("format_version"),
    _number("last_segment"),
    _number("folded_through"),
    _number("folded_at"),
    _number("retained_from"),
    _number("steps_taken"),
    _number("last_chunk"),
    _number("entry_changes"),
    # Unused. A process of format 1 reads these along with the version, and would retry for ever if they were gone.
    _number("last_block"),
    _number("maintenance_changes"),
)

streams = Table("availmon_streams", metadata, _number("lane", key=True), _text("connection"), _text("stream"))

# One commit's evidence, for all streams.
segments = Table(
    "availmon_segments",
    metadata,
    _number("id", key=True),
    _number("written_at"),
    _number("size"),
    Column("data", LargeBinary, nullable=False),
)

# Folded evidence of any age, for one shard of the connections. Busy streams have most of theirs in the next two.
chunks = Table(
    "availmon_chunks",
    metadata,
    _number("id", key=True),
    Column("shard", Integer, nullable=False, index=True),
    _number("size"),
    Column("data", LargeBinary, nullable=False),
)

# The items of one busy stream that begin in the `width` seconds from `start`. The last of them ends at `reach`.
partitions = Table(
    "availmon_partitions",
    metadata,
    _number("lane", key=True),
    _number("width", key=True),
    _number("start", key=True),
    _number("reach"),
    _number("size"),
    _number("decides_state"),
    Column("data", LargeBinary, nullable=False),
)

# One day's `errored` or `scale` of one noisy direction: how many seconds have a count, and the sum of the counts.
error_days = Table(
    "availmon_error_days",
    metadata,
    _number("lane", key=True),
    Column("field", Text, primary_key=True),
    _number("day", key=True),
    _number("seconds"),
    _number("total"),
    Column("data", LargeBinary, nullable=False),
)

# When each source last had nothing unread.
sources = Table("availmon_sources", metadata, Column("name", Text, primary_key=True), _number("caught_up"))

rejects = Table(
    "availmon_rejects",
    metadata,
    _number("id", key=True),
    Column("digest", String(32), nullable=False, unique=True),
    _number("received_at"),
    _text("origin"),
    _text("reason"),
    Column("raw", LargeBinary, nullable=False),
)

# The records that were committed in each minute of the last day.
activity = Table(
    "availmon_activity",
    metadata,
    _number("minute", key=True),
    _number("accepted"),
    _number("rejected"),
    _number("unrelated"),
)

entries = Table(
    "availmon_entries",
    metadata,
    Column("kind", Text, primary_key=True),
    _number("id", key=True),
    _text("key", optional=True),
    _text("definition"),
    _text("added_by"),
    _number("added_at"),
    _text("cancelled_by", optional=True),
    _number("cancelled_at", optional=True),
    _text("cancel_reason", optional=True),
    # A cancelled entry applies before this time, which is 0 unless its past was kept.
    _number("applies_until", optional=True),
    # The head's `entry_changes` when it was added or cancelled.
    _number("change"),
    Index("ix_availmon_entries_change", "kind", "change"),
)

memory = Table("availmon_memory", metadata, Column("key", Text, primary_key=True), _text("value"))

issued = Table(
    "availmon_issued",
    metadata,
    _number("id", key=True),
    # Two reports with the same period and selection are revisions of one another.
    Column("period", Text, nullable=False, index=True),
    _text("selection"),
    _number("revision"),
    _text("issued_by"),
    _number("issued_at"),
    # Both are compressed JSON. Later reports compare themselves with the figures, which are far smaller.
    Column("figures", LargeBinary, nullable=False),
    Column("report", LargeBinary, nullable=False),
)
