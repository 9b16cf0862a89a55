"""Which connections and services a report shows."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from monitor.config.connection import Subject
from monitor.config.model import Config
from monitor.errors import UsageError


class UnknownNameError(UsageError):
    pass


def unknown(what: str, name: str, known: Collection[str]) -> UnknownNameError:
    nearest = difflib.get_close_matches(name, known, n=1) if len(known) <= 20_000 else []
    return UnknownNameError(f"there is no {what} {name!r}" + "".join(f"; the nearest is {each!r}" for each in nearest))


def label_pairs(texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    for text in texts:
        if not text.partition("=")[0].strip() or "=" not in text:
            raise UsageError(f"label: {text!r} is not KEY=VALUE")
    return tuple((key.strip(), value.strip()) for key, _, value in (text.partition("=") for text in texts))


@dataclass(frozen=True)
class Selection:
    """A subject must pass each kind of filter that is given. Several values of one label are alternatives."""

    connections: tuple[str, ...] = ()
    services: tuple[str, ...] = ()
    labels: tuple[tuple[str, str], ...] = ()
    slas: tuple[str, ...] = ()

    def choose(self, config: Config, connections: Sequence[str]) -> tuple[list[str], list[str]]:
        """The chosen connections and services."""
        services = {service.id: service for service in config.services}
        for what, names, known in (
            ("connection", self.connections, set(connections)),
            ("service", self.services, set(services)),
            ("SLA", self.slas, set(config.slas)),
        ):
            for name in set(names) - known:
                raise unknown(what, name, known)
        named = bool(self.connections or self.services)
        return (
            [name for name in (self.connections if named else connections) if self._passes(config.settings_of(name))],
            [name for name in (self.services if named else services) if self._passes(services[name])],
        )

    def _passes(self, subject: Subject) -> bool:
        labelled = all((key, subject.labels.get(key)) in self.labels for key, _ in self.labels)
        return labelled and (not self.slas or subject.sla in self.slas)
