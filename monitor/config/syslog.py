"""The syslog listener, and the messages that become records."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, IPvAnyNetwork, model_validator

from monitor.config.mapping import RecordTemplate
from monitor.config.values import Address, Name, Section, Zone, as_list, keyword, split_address

# What a pattern's record may use beside the pattern's own groups.
HEADER_FIELDS = ("host",)


def _check_expression(expression: str) -> str:
    try:
        re.compile(expression)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression ({error})") from None
    return expression


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


Expression = Annotated[str, AfterValidator(_check_expression)]


class Pattern(Section):
    match: Expression = Field(description="A regular expression with named groups, searched for in the line.")
    about: Expression | None = Field(
        default=None, description="The message's name. A line that has it, and does not fit `match`, is rejected."
    )
    record: RecordTemplate

    @model_validator(mode="after")
    def _check(self) -> Self:
        if unknown := self.record.paths() - {*re.compile(self.match).groupindex, *HEADER_FIELDS}:
            raise ValueError(f"the record uses {min(unknown)!r}, but `match` has no group (?P<{min(unknown)}>...)")
        return self


class Syslog(Section):
    udp: Address | None = Field(default=None, description="Where to listen for datagrams. Off unless set.")
    tcp: Address | None = Field(default=None, description="Where to listen for connections. Off unless set.")
    allow: Annotated[tuple[IPvAnyNetwork, ...], BeforeValidator(as_list)] = Field(
        default=(), description="The networks that may send. Required on any address but loopback."
    )
    timezone: Zone | None = Field(default=None, description="The zone of times that name none.")
    zones: dict[Name, Zone] = Field(default_factory=dict, description="Zones by the short names that devices log.")
    hosts: dict[Name, Name] = Field(default_factory=dict, description="Devices by their address or other name.")
    unlisted: Annotated[Literal["monitor", "reject", "ignore"], keyword("monitor", "reject", "ignore")] | None = Field(
        default=None, description="What becomes of a message about something that is not in the inventory."
    )
    patterns: tuple[Pattern, ...] = ()
    ignore: Annotated[tuple[Expression, ...], BeforeValidator(as_list)] = Field(
        default=(), description="Regular expressions for lines that say nothing about a circuit, whatever they seem to."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for address in filter(None, (self.udp, self.tcp)):
            if not self.allow and not _is_loopback(split_address(address)[0]):
                raise ValueError(
                    f"syslog has no passwords, so on {address} it needs `allow`, the networks that may send"
                )
        return self

    def allows(self, address: str) -> bool:
        sender = ip_address(address.partition("%")[0])
        sender = getattr(sender, "ipv4_mapped", None) or sender
        return any(sender in network for network in self.allow) if self.allow else sender.is_loopback
