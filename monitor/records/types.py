"""The five types of record, as the fast decoder reads them. `record_schema` takes whatever it refuses."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

MAX_SECONDS = 86_400
MAX_BLOCKS = 10**10
MAX_COUNT = 2**63 - 1

Count = Annotated[int, Meta(ge=0, le=MAX_COUNT)]
Seconds = Annotated[int, Meta(ge=1, le=MAX_SECONDS)]


class Record(Struct, tag_field="type", tag=str.lower, gc=False, forbid_unknown_fields=True):
    connection: str
    time: str | int | float


class Errors(Record):
    direction: Literal["near", "far"] = "near"
    errored_blocks: Count | None = None
    defect: bool | str | None = None
    ses: bool | None = None
    blocks: Annotated[int, Meta(ge=0, le=MAX_BLOCKS)] | None = None
    seconds: Seconds = 1


class Loopback(Record):
    replied: bool
    traffic: bool | None = None
    seconds: Seconds | None = None


class Status(Record):
    state: Literal["active", "inactive", "deleted"]


class Alarm(Record):
    name: str
    state: Literal["raised", "cleared"]


class Frames(Record):
    seconds: Seconds
    sent: Count | None = None
    lost: Count | None = None
    excess_sent: Count | None = None
    excess_lost: Count | None = None
    errored: Count | None = None
    extra: Count | None = None
    setups: Count | None = None
    setup_errors: Count | None = None
    setup_failures: Count | None = None
    disconnects: Count | None = None
    disconnect_stimuli: Count | None = None


TYPES: dict[str, type[Record]] = {kind.__name__.lower(): kind for kind in (Errors, Loopback, Status, Alarm, Frames)}
