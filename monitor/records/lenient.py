"""The records as pydantic models: the published schema, lenient reading, and the reason for a refusal."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictFloat, StrictInt, StrictStr, ValidationError

from monitor.config.problems import describe
from monitor.config.values import keyword, squeezed
from monitor.records.types import MAX_BLOCKS, MAX_COUNT, MAX_SECONDS, TYPES, Record


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _time(value: Any) -> Any:
    if type(value) not in (str, int, float):
        raise ValueError(f"should be ISO 8601 or Unix time, not {repr(value)[:60]}")
    return value


def _defect(value: Any) -> Any:
    if not isinstance(value, str | bool) and value not in (0, 1):
        raise ValueError(f"should be true, false or the name of a defect, not {repr(value)[:60]}")
    return value if isinstance(value, str) else bool(value)


Count = Annotated[int, Field(ge=0, le=MAX_COUNT), BeforeValidator(_no_truth_value)]
Seconds = Annotated[int, Field(ge=1, le=MAX_SECONDS), BeforeValidator(_no_truth_value)]


class RecordModel(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, defer_build=True)

    connection: str
    time: Annotated[StrictStr | StrictInt | StrictFloat, BeforeValidator(_time)] = Field(
        description="ISO 8601, or Unix time in s, ms, µs or ns."
    )


class ErrorsRecord(RecordModel):
    """One direction's errors. It needs `errored_blocks`, `defect` or `ses`."""

    type: Literal["errors"]
    direction: Annotated[Literal["near", "far"], keyword("near", "far")] = "near"
    errored_blocks: Count | None = None
    defect: Annotated[bool | str, BeforeValidator(_defect)] | None = None
    ses: bool | None = None
    blocks: Annotated[int, Field(ge=0, le=MAX_BLOCKS), BeforeValidator(_no_truth_value)] | None = None
    seconds: Seconds = 1


class LoopbackRecord(RecordModel):
    """An OAM loopback probe."""

    type: Literal["loopback"]
    replied: bool
    traffic: bool | None = None
    seconds: Seconds | None = None


class StatusRecord(RecordModel):
    """The status of a PVC."""

    type: Literal["status"]
    state: Annotated[Literal["active", "inactive", "deleted"], keyword("active", "inactive", "deleted")]


class AlarmRecord(RecordModel):
    """An alarm being raised or cleared."""

    type: Literal["alarm"]
    name: str
    state: Annotated[Literal["raised", "cleared"], keyword("raised", "cleared")]


class FramesRecord(RecordModel):
    """Totals for the interval that starts at `time`. It needs at least one count."""

    type: Literal["frames"]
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


MODELS: dict[str, type[RecordModel]] = dict(
    zip(TYPES, (ErrorsRecord, LoopbackRecord, StatusRecord, AlarmRecord, FramesRecord), strict=True)
)
_SPELLINGS = {kind: {squeezed(name): name for name in model.model_fields} for kind, model in MODELS.items()}


def read_record(fields: Any) -> tuple[Record, list[str]]:
    """The record, and the names of the fields that it ignores."""
    if not isinstance(fields, dict):
        raise ValueError(f"a record is a JSON object, not {repr(fields)[:60]}")
    given = fields.get("type") or next((value for name, value in fields.items() if squeezed(name) == "type"), None)
    kind = squeezed(given)
    if kind not in MODELS:
        found = "this is required" if given is None else f"{repr(given)[:60]} is not known"
        raise ValueError(f"type: {found}; the types are {', '.join(MODELS)}")
    known: dict[str, Any] = {}
    ignored = []
    for name, value in fields.items():
        proper = name if name in MODELS[kind].model_fields else _SPELLINGS[kind].get(squeezed(name))
        if proper is None:
            ignored.append(name)
        elif value is not None and value != "":
            known[proper] = value
    try:
        checked = dict(MODELS[kind].model_validate(known | {"type": kind}))
    except ValidationError as error:
        raise ValueError("; ".join(describe(error, MODELS[kind]))) from None
    del checked["type"]
    return TYPES[kind](**checked), ignored
