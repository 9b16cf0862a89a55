"""Connections and services: the things whose availability is measured."""

from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from monitor.config.objective import Objectives
from monitor.config.values import (
    Duration,
    Labels,
    Moment,
    Name,
    Names,
    Number,
    PositiveDuration,
    Ratio,
    Section,
    as_list,
    keyword,
)
from monitor.criteria.g826 import PATH_TYPES
from monitor.criteria.streams import ALARM_PREFIX, KINDS, Kind
from monitor.criteria.x147 import Thresholds

Run = Annotated[PositiveDuration, Field(le=86_400)]
_STANDARD = Thresholds()


def _check_stream(name: str) -> str:
    fixed = [kind.name for kind in KINDS.values() if not kind.name.endswith(":")]
    if name.lower().startswith(ALARM_PREFIX) and name[len(ALARM_PREFIX) :].strip():
        return ALARM_PREFIX + name[len(ALARM_PREFIX) :].strip()
    if name.lower() not in fixed:
        raise ValueError(f"{name!r} is not a stream: write {', '.join(fixed)} or {ALARM_PREFIX}NAME")
    return name.lower()


class Method(Section):
    enter: Run = 1
    exit: Run = 1


class ErrorsMethod(Method):
    enter: Run = KINDS[Kind.NEAR].enter
    exit: Run = KINDS[Kind.NEAR].exit
    silence: Annotated[Literal["unknown", "clean"], keyword("unknown", "clean")] = "unknown"


class LoopbackMethod(Method):
    interval: Run = 1
    silence: Annotated[Literal["unknown", "lost"], keyword("unknown", "lost")] = "unknown"


class HeldMethod(Method):
    hold: PositiveDuration | None = None


class FramesMethod(Method):
    flrc: Ratio | None = None
    flre: Ratio | None = None
    rfer: Ratio | None = None
    efr: Number | None = None
    cep_cfp: Ratio | None = None
    pdp_pdsp: Number | None = None

    def thresholds(self) -> Thresholds:
        given: dict[str, Fraction] = {
            name: value
            for name in self.model_fields_set - {"enter", "exit"}
            if (value := getattr(self, name)) is not None
        }
        return Thresholds(**given) if given else _STANDARD


_ERRORS, _LOOPBACK, _HELD, _FRAMES = ErrorsMethod(), LoopbackMethod(), HeldMethod(), FramesMethod()
_AT_ONCE = Method()


class Subject(Section):
    sla: Name | None = None
    since: Moment | None = None
    until: Moment | None = None
    labels: Labels = Field(default_factory=dict)


class ConnectionSettings(Subject):
    path: Annotated[str, keyword(*PATH_TYPES)] | None = None
    blocks_per_second: int | None = Field(default=None, ge=1, le=10**10)
    ses_threshold: int | None = Field(default=None, ge=1)
    cir: int | None = Field(default=None, ge=0)
    requires: Annotated[tuple[Annotated[Name, AfterValidator(_check_stream)], ...], BeforeValidator(as_list)] = ()
    stale_after: Duration | None = None
    objective: Objectives | None = None
    # Factories that share one frozen value: pydantic would otherwise copy it for each connection.
    errors: ErrorsMethod = Field(default_factory=lambda: _ERRORS)
    loopback: LoopbackMethod = Field(default_factory=lambda: _LOOPBACK)
    status: HeldMethod = Field(default_factory=lambda: _HELD)
    alarm: HeldMethod = Field(default_factory=lambda: _HELD)
    frames: FramesMethod = Field(default_factory=lambda: _FRAMES)

    @property
    def block_rate(self) -> int | None:
        return self.blocks_per_second or (PATH_TYPES[self.path].blocks_per_second if self.path else None)

    @property
    def threshold(self) -> int | None:
        return self.ses_threshold or (PATH_TYPES[self.path].ses_threshold if self.path else None)

    @property
    def silent_streams(self) -> list[str]:
        """The streams on which a second with no record says something."""
        return ["near"] * (self.errors.silence == "clean") + ["loopback"] * (self.loopback.silence == "lost")

    def method(self, kind: int) -> Method:
        setting = KINDS[Kind(kind)].setting
        return getattr(self, setting) if setting else _AT_ONCE


class Connection(ConnectionSettings):
    id: Name
    # Where syslog, captures and mappings find the connection.
    device: Name | None = None
    interface: Name | None = None
    dlci: int | None = Field(default=None, ge=1, lt=2**23)
    controller: Name | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.since is None and self.silent_streams:
            raise ValueError("`silence` needs `since`, the time from which silence has a meaning")
        if self.objective and self.objective.g826:
            self.objective.g826.objective(self.path)
        return self


class Service(Subject):
    id: Name
    all_of: Names = ()
    any_of: Names = ()
    at_least: int | None = Field(default=None, ge=1)
    of: Names = ()

    @property
    def members(self) -> tuple[str, ...]:
        return self.all_of or self.any_of or self.of

    @property
    def needed(self) -> int:
        return self.at_least or len(self.all_of) or 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.all_of, self.any_of, self.of))) != 1 or bool(self.of) != bool(self.at_least):
            raise ValueError("a service has one of `all_of`, `any_of`, or `at_least` with `of`")
        if len(set(self.members)) < len(self.members):
            raise ValueError("a member is listed twice")
        if self.needed > len(self.members):
            raise ValueError(f"`at_least` is {self.needed}, but there are only {len(self.members)} members")
        return self
