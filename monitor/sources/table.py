"""The kinds of source that a running monitor can have. Each one's libraries are imported only if it is configured."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import NamedTuple

from monitor.config.model import Config
from monitor.sources.source import Outlet, Source


class SourceKind(NamedTuple):
    name: str
    # The class, which is called with the configuration and the outlet.
    implementation: str
    configured: Callable[[Config], object]
    # Whether it can run at a remote site, where there is no ledger.
    collects: bool = True

    def open(self, config: Config, outlet: Outlet) -> Source:
        return resolve_name(f"monitor.sources.{self.implementation}")(config, outlet)


KAFKA = SourceKind("kafka", "kafka.source:KafkaSource", lambda config: config.kafka, collects=False)
SOURCES = (
    KAFKA,
    SourceKind("direct", "direct:DirectSource", lambda config: not config.kafka, collects=False),
    SourceKind("syslog", "syslog.source:SyslogSource", lambda config: config.syslog.udp or config.syslog.tcp),
    SourceKind("probes", "probes.source:ProbeSource", lambda config: any(each.probe for each in config.connections)),
    SourceKind("snmp", "snmp.source:SnmpSource", lambda config: config.snmp.devices),
    SourceKind("prometheus", "prometheus.source:PrometheusSource", lambda config: config.prometheus),
)
# Those of a main process, whose workers read Kafka.
BESIDE_WORKERS = tuple(
    kind._replace(implementation="kafka.delegated:DelegatedSource") if kind is KAFKA else kind for kind in SOURCES
)
