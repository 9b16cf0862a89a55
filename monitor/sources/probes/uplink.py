"""With no canaries, the probed hosts vouch for the monitor's own uplink.

If ten or more hosts are lost and none answers, that cannot be told from a failure of the uplink. Hosts that are
probed at longer intervals take turns, so a whole round of losses with no reply in between counts in the same way.
"""

from collections.abc import Iterable

from monitor.config.addresses import is_loopback
from monitor.sources.probes.probe import Probe

FEWEST_HOSTS = 10
_MEMORY_SECONDS = 120


class Uplink:
    def __init__(self, hosts: Iterable[str] = (), patience: float = 0) -> None:
        """`patience` is the longest that a probe may take."""
        everyone = set(hosts)
        # This machine answers itself with no uplink at all.
        beyond = {host for host in everyone if not is_loopback(host)}
        self._hosts = next((each for each in (beyond, everyone) if len(each) >= FEWEST_HOSTS), set())
        self._patience = patience
        self._answered_seconds: set[int] = set()
        self._losses_by_second: dict[int, list[Probe]] = {}
        # These three are of the time since the last reply.
        self._undecided: list[Probe] = []
        self._silent_hosts: set[str] = set()
        self._failed = False

    def replied(self, probe: Probe) -> None:
        second = int(probe.sent_at)
        if second not in self._answered_seconds and probe.target.endpoint.host in self._hosts:
            self._answered_seconds.add(second)
            self._losses_by_second.setdefault(second, [])

    def not_probed(self, host: str) -> None:
        self._silent_hosts.add(host)

    def holds_back(self, loss: Probe) -> bool:
        """Whether the loss must wait for `decided`."""
        second = int(loss.sent_at)
        if second in self._answered_seconds or loss.target.endpoint.host not in self._hosts:
            return False
        self._losses_by_second.setdefault(second, []).append(loss)
        return True

    def decided(self, now: float) -> tuple[list[Probe], list[Probe]]:
        """The losses that are the circuits' own, and those that may be the uplink's."""
        believed: list[Probe] = []
        void: list[Probe] = []
        for second in sorted(self._losses_by_second):
            if second in self._answered_seconds:
                believed += self._undecided + self._losses_by_second.pop(second)
                self._undecided, self._silent_hosts, self._failed = [], set(), False
                continue
            if 0 <= now - second < 1.25 + self._patience:
                break
            losses = self._losses_by_second.pop(second)
            hosts = {each.target.endpoint.host for each in losses}
            self._undecided += losses
            self._silent_hosts |= hosts
            self._failed |= len(hosts) >= FEWEST_HOSTS or self._silent_hosts >= self._hosts
            if self._failed:
                void += self._undecided
                self._undecided = []
        self._answered_seconds = {each for each in self._answered_seconds if abs(now - each) < _MEMORY_SECONDS}
        return believed, void
