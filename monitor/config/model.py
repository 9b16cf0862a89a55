"""The whole configuration, and the checks that span its parts."""

import re
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.config.connection import Connection, ConnectionSettings, Service, Subject
from monitor.config.kafka import Kafka
from monitor.config.maintenance import Window
from monitor.config.sla import Sla
from monitor.config.values import Duration, Name, Section, Zone, as_list
from monitor.config.zones import instant


def split_address(listen: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]:|([^:]*):)?(\d{1,5})", listen.strip())
    if not match or int(match[3]) > 65_535:
        raise ValueError(f"{listen!r} is not an address: write 127.0.0.1:9827 or [::1]:9827")
    return match[1] or match[2] or ("0.0.0.0" if ":" in listen else "127.0.0.1"), int(match[3])


def _check_address(listen: str) -> str:
    split_address(listen)
    return listen


Address = Annotated[str, AfterValidator(_check_address)]
Words = Annotated[tuple[str, ...], BeforeValidator(as_list)]


class Http(Section):
    write_token: SecretStr | None = Field(None, min_length=1)
    read_token: SecretStr | None = Field(None, min_length=1)
    # Names under which a proxy reaches a monitor that listens on loopback.
    hosts: Words = ()


class Metrics(Section):
    """Shell patterns over the names of the per-connection and per-service families."""

    include: Words = ("*",)
    exclude: Words = ()


class Config(Section):
    timezone: Zone = "UTC"
    store: str = Field("availmon.db", min_length=1)
    retention: Duration | None = None
    listen: Address = "127.0.0.1:9827"
    http: Http = Field(default_factory=Http)
    metrics: Metrics = Field(default_factory=Metrics)
    kafka: Kafka | None = None
    stale_after: Duration = 30
    max_connections: int = Field(250_000, ge=0, le=10_000_000)
    defaults: ConnectionSettings = Field(default_factory=ConnectionSettings)
    slas: dict[Name, Sla] = Field(default_factory=dict)
    connections: tuple[Connection, ...] = ()
    services: tuple[Service, ...] = ()
    maintenance: tuple[Window, ...] = ()

    @cached_property
    def by_id(self) -> dict[str, Connection]:
        return {connection.id: connection for connection in self.connections}

    def settings_of(self, connection: str) -> ConnectionSettings:
        return self.by_id.get(connection, self.defaults)

    def zone_of(self, subject: Subject) -> str:
        """The zone of a connection's or service's months and days."""
        return (subject.sla and self.slas[subject.sla].timezone) or self.timezone

    def services_in_order(self) -> list[Service]:
        """Each after the services that are its members."""
        services = {service.id: service for service in self.services}
        try:
            order = list(TopologicalSorter({name: each.members for name, each in services.items()}).static_order())
        except CycleError as error:
            raise ValueError(f"services: these form a cycle: {' -> '.join(reversed(error.args[1]))}") from None
        return [services[name] for name in order if name in services]

    @model_validator(mode="before")
    @classmethod
    def _apply_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # `services:` with nothing under it is an empty section, not a wrong one.
        given = {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}
        defaults, connections = given.get("defaults"), given.get("connections")
        if isinstance(defaults, dict) and isinstance(connections, list | tuple):
            given["connections"] = [_overlaid(defaults, each) if isinstance(each, dict) else each for each in connections]
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        names: set[str] = set()
        listed: tuple[Connection | Service, ...] = (*self.connections, *self.services)
        self._check_subject("defaults", self.defaults)
        for subject in listed:
            if subject.id in names:
                raise ValueError(f"the id {subject.id!r} is used twice")
            names.add(subject.id)
            self._check_subject(f"{type(subject).__name__.lower()} {subject.id!r}", subject)
        for service in self.services:
            for member in service.members:
                if member not in names:
                    raise ValueError(f"service {service.id!r}: its member {member!r} is no listed connection or service")
        self.services_in_order()
        if self.defaults.silent_streams and self.defaults.since is None and not self.connections:
            raise ValueError("defaults: `silence` needs `since`, the time from which silence has a meaning")
        for number, window in enumerate(self.maintenance):
            try:
                window.check_order(self.timezone)
            except ValueError as error:
                raise ValueError(f"maintenance[{number}]: {error}") from None
        if self.retention is not None and self.retention < 86_400:
            raise ValueError("retention: keep at least a day; write 400d for 400 days")
        return self

    def _check_subject(self, place: str, subject: Subject) -> None:
        if subject.sla is not None and subject.sla not in self.slas:
            raise ValueError(f"{place}: there is no SLA {subject.sla!r} (there are: {', '.join(self.slas) or 'none'})")
        if subject.since and subject.until and instant(subject.until, self.timezone) <= instant(subject.since, self.timezone):
            raise ValueError(f"{place}: `until` is not after `since`")


def _overlaid(defaults: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = defaults | own
    for key in defaults.keys() & own.keys() - {"objective"}:
        if isinstance(defaults[key], dict) and isinstance(own[key], dict):
            merged[key] = defaults[key] | own[key]
    return merged
