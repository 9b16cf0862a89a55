"""What a trap or an inform says about a device's rows."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from monitor.sources.snmp import mibs
from monitor.sources.snmp.survey import Kind, LineRow, Row, Survey, interface_row, pvc_row


class Notification(NamedTuple):
    """`values` are numbers, bytes, or the text of an OID."""

    values: Mapping[str, Any]
    received: float

    @property
    def name(self) -> str:
        return str(self.values.get(mibs.SNMP_TRAP_OID))

    @property
    def ticks(self) -> int | None:
        ticks = self.values.get(mibs.SYS_UP_TIME)
        return ticks if isinstance(ticks, int) else None

    def column(self, column: str) -> dict[str, Any]:
        """Its values in that column, by their index. Some agents leave the index out."""
        return {
            oid[len(column) + 1 :]: value for oid, value in self.values.items() if f"{oid}.".startswith(f"{column}.")
        }


class Event(NamedTuple):
    row: Row
    up: bool | None
    # Whether the row has a name, from the notification or from the survey.
    named: bool = True
    # Whether it may as well mean that a BFD session was shut by hand.
    maybe_shut: bool = False
    # Whether it speaks of a DS1's or DS3's own status, and not of its interface's.
    of_line: bool = False


def events(notification: Notification, survey: Survey) -> list[Event]:
    """Raises ValueError if it is of a kind that is read, and lacks what that kind carries."""
    name = notification.name
    if name in (mibs.LINK_DOWN, mibs.LINK_UP):
        return [_link(notification, survey)]
    for line_mib in mibs.LINE_MIBS:
        if name == line_mib.trap:
            return list(_lines(notification, line_mib, survey))
    if name == mibs.FR_DLCI_STATUS_CHANGE:
        return list(_pvcs(notification, survey))
    for mib in mibs.BFD_MIBS:
        if name in (mib.up_trap, mib.down_trap):
            return _bfd_sessions(notification, mib, survey)
    if name.startswith(f"{mibs.RTT_NOTIFICATIONS}."):
        return list(_operations(notification, survey))
    return []


def _numbers(notification: Notification, column: str, what: str) -> dict[str, int]:
    numbers = {index: value for index, value in notification.column(column).items() if index and isinstance(value, int)}
    if not numbers:
        raise ValueError(f"it does not carry {what}")
    return numbers


def _link(notification: Notification, survey: Survey) -> Event:
    states = notification.column(mibs.IF_OPER_STATUS)
    indexes = [*notification.column(mibs.IF_INDEX).values(), *states, *notification.column(mibs.IF_DESCR)]
    if not (index := next((str(each) for each in indexes if str(each).isdecimal()), None)):
        raise ValueError("it does not carry ifIndex")
    # Agents differ on whether they send the state before the change or after it. linkUp only means "no longer down".
    state = next(iter(states.values()), 1)
    up = False if notification.name == mibs.LINK_DOWN else (state == 2 or mibs.IF_STATES.get(state))
    return _interface(notification, index, up, survey)


def _interface(notification: Notification, index: str, up: bool | None, survey: Survey) -> Event:
    """A name in the notification is newer than the survey's."""
    names = {
        f"{column}.{index}": value
        for column in (mibs.IF_NAME, mibs.IF_DESCR)
        for value in notification.column(column).values()
    }
    told, known = interface_row(index, names), survey.by_state.get(f"{mibs.IF_OPER_STATUS}.{index}")
    if known and (not told.names or set(told.names) & set(known.names)):
        return Event(known, up)
    same_name = survey.find_named(Kind.INTERFACE, told.names)
    return Event(same_name or told, up, bool(told.names))


def _lines(notification: Notification, mib: mibs.LineMib, survey: Survey) -> Iterator[Event]:
    for index, bits in _numbers(notification, mib.status, "the line's status").items():
        if row := survey.by_line.get(LineRow(mib, index)):
            yield _interface(notification, row.index, mib.is_up(bits), survey)._replace(of_line=True)
        elif not any(line.mib == mib for line in survey.by_line):
            # With no table to go by, the line's number is taken for its ifIndex, as it is on most agents.
            yield _interface(notification, index, mib.is_up(bits), survey)._replace(of_line=True)


def _pvcs(notification: Notification, survey: Survey) -> Iterator[Event]:
    for index, state in _numbers(notification, mibs.FR_CIRCUIT_STATE, "frCircuitState").items():
        known = survey.by_state.get(f"{mibs.FR_CIRCUIT_STATE}.{index}")
        link = survey.by_state.get(f"{mibs.IF_OPER_STATUS}.{index.partition('.')[0]}")
        yield Event(known or pvc_row(index, filter(None, [link])), mibs.PVC_STATES.get(state), bool(known or link))


def _bfd_sessions(notification: Notification, mib: mibs.BfdMib, survey: Survey) -> list[Event]:
    """It names the first and the last of a range of sessions.

    By RFC 7331 their values are the new state, where 1 is adminDown. Some agents send the diagnostic, where 1 is a
    time-out.
    """
    ends = _numbers(notification, mib.diagnostic, "the sessions' diagnostic")
    up: bool | None = notification.name == mib.up_trap
    if not up and mibs.BFD_ADMINISTRATIVELY_DOWN in ends.values():
        up = None
    numbers = [int(index.partition(".")[0]) for index in ends]
    low, high = min(numbers), max(numbers)
    # Most name one session, which must not cost a search of them all.
    rows = survey.sessions if low < high else [*filter(None, [survey.by_state.get(f"{mib.state}.{low}")])]
    sessions = [row for row in rows if row.state == f"{mib.state}.{row.index}" and row.index.isdecimal()]
    maybe_shut = up is False and mibs.BFD_ADMIN_DOWN in ends.values()
    known = [Event(row, up, maybe_shut=maybe_shut) for row in sessions if low <= int(row.index) <= high]
    unknown = [index for index in ends if f"{mib.state}.{index}" not in survey.by_state]
    rows = [Row(Kind.BFD, index, (), f"{mib.state}.{index}", mibs.BFD_STATES) for index in unknown]
    return known + [Event(row, up, named=False, maybe_shut=maybe_shut) for row in rows]


def _operations(notification: Notification, survey: Survey) -> Iterator[Event]:
    reactions = notification.column(mibs.RTT_REACT_VAR)
    occurred = notification.column(mibs.RTT_TIMEOUT_OCCURRED) | notification.column(mibs.RTT_CONNECTION_LOST_OCCURRED)
    for index, value in notification.column(mibs.RTT_REACT_OCCURRED).items():
        if reactions.get(index) in mibs.RTT_REACTIONS_TO_LOSS:
            occurred[index.partition(".")[0]] = value
    for index, value in occurred.items():
        state = f"{mibs.RTT_LATEST_SENSE}.{index}"
        row = survey.by_state.get(state) or Row(Kind.IP_SLA, index, (index,), state, mibs.RTT_STATES)
        yield Event(row, value != mibs.TRUE)
