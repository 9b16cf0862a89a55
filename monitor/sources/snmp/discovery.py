"""A device's circuits, as rows of an inventory."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

from monitor.sources.snmp import mibs
from monitor.sources.snmp.agent import Agent, text_of
from monitor.sources.snmp.survey import Kind, Place, Row, Survey, survey

COLUMNS = ("id", "device", "interface", "dlci", "bfd", "ip_sla", "path", "description")

_SOFTWARE_LOOPBACK, _ADMIN_DOWN = 24, 2

Circuit = dict[str, str]


async def discover(device: str, agent: Agent, everything: bool) -> list[Circuit]:
    """Without `everything`, loopbacks and interfaces that are shut down are left out. Raises AgentError."""
    with closing(agent):
        await agent.get()
        found = await survey(agent, set(Kind))
        types, admin = await agent.walk(mibs.IF_TYPE), await agent.walk(mibs.IF_ADMIN_STATUS)
        aliases = await agent.walk(mibs.IF_ALIAS)
        paths = {column: await agent.walk(column) for column in mibs.PATH_TYPES}
    circuits: list[Circuit] = []
    for row in found.rows:
        if row.kind != Kind.INTERFACE:
            circuits += _circuit(row, found)
        elif everything or (types.get(row.index) != _SOFTWARE_LOOPBACK and admin.get(row.index) != _ADMIN_DOWN):
            name = _name(row, found)
            description = text_of(aliases.get(row.index))
            circuits.append({"id": name, "interface": name, "path": _path_type(row, paths), "description": description})
    return [circuit | {"id": f"{device}:{circuit['id']}", "device": device} for circuit in circuits]


def _name(row: Row, found: Survey) -> str:
    """The first that finds this row and no other."""
    unique = (name for name in row.names if found.find(Place(row.kind, name, row.dlci)) == [row])
    return next(unique, row.index.partition(".")[0])


def _circuit(row: Row, found: Survey) -> Iterator[Circuit]:
    name = _name(row, found)
    if row.kind == Kind.PVC:
        yield {"id": f"{name}:dlci-{row.dlci}", "interface": name, "dlci": str(row.dlci)}
    elif row.kind == Kind.BFD and found.find(Place(row.kind, next(iter(row.names), name))).count(row):
        yield {"id": f"bfd-{name}", "bfd": name, "description": next(iter(row.names[1:]), "")}
    elif row.kind == Kind.IP_SLA:
        yield {"id": f"ip-sla-{name}", "ip_sla": name, "description": next(iter(row.names[1:]), "")}


def _path_type(row: Row, paths: Mapping[str, Mapping[str, Any]]) -> str:
    found = (names.get(paths[column].get(row.index_in(column) or "", 0)) for column, names in mibs.PATH_TYPES.items())
    return next(filter(None, found), "")
