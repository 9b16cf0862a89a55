"""Turns what became of the probes into loopback records.

A reply is always believed. A loss is believed only if the prober itself was sound: it had no trouble while the
probe was under way, and its uplink worked: a canary answered in the probe's second and in the next, or with no
canaries, `uplink.py` finds no fault. Any other loss gives no record, so its second is unknown.
"""

import logging
import time
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from monitor.config.probes import Probes
from monitor.doubts import Doubt
from monitor.sources.probes.probe import Probe, Target, Trouble
from monitor.sources.probes.uplink import Uplink

log = logging.getLogger(__name__)

_PROBLEM_SECONDS, _LOG_SECONDS, _MEMORY_SECONDS = 10, 300, 120
# These concern one target, and are no reason to call the whole monitor unready.
_OF_ONE_TARGET = (Trouble.NAME, Trouble.SEND)

PROBE_NOT_SENT = Doubt(
    "probe_not_sent",
    "A probe could not be sent, so its connection's state is unknown. "
    "Check the name in its `probe`, and this machine's routes and firewall.",
)


class Outcomes:
    def __init__(self) -> None:
        self.answered: Counter[bool] = Counter({True: 0, False: 0})
        self.voided: Counter[Trouble] = Counter(dict.fromkeys(Trouble, 0))
        self.settings, self.started_at = Probes(), 0.0
        # In seconds, for each connection whose latest probe was answered.
        self.round_trips: dict[str, float] = {}
        self._uplink = Uplink()
        self._records: list[dict[str, Any]] = []
        # With the time at which each was given up.
        self._losses: deque[tuple[Probe, float]] = deque()
        self._canary_seconds: set[int] = set()
        self._troubled_seconds: dict[int, Trouble] = {}
        self._problems: dict[Trouble, tuple[float, str]] = {}
        self._logged_at: dict[Trouble, float] = {}

    def start(self, settings: Probes, now: float) -> None:
        self.settings, self.started_at = settings, now

    def follow(self, targets: Sequence[Target]) -> None:
        """Told those that are being probed, whenever they change."""
        self.round_trips = {}
        if not self.settings.canaries:
            slowest = self.settings.http_timeout * any(each.endpoint.scheme.startswith("http") for each in targets)
            self._uplink = Uplink((each.endpoint.host for each in targets), self.settings.timeout + slowest)

    def replied(self, probe: Probe) -> None:
        if race := probe.race:
            if race.decided:
                return
            race.decided = True
        if probe.target.connection is None:
            self._canary_seconds.add(int(probe.sent_at))
        else:
            self.round_trips[probe.target.connection] = max(time.time() - probe.sent_at, 0)
            self._uplink.replied(probe)
            self._record(probe, replied=True)

    def lost(self, probe: Probe) -> None:
        if race := probe.race:
            race.under_way, race.any_lost = race.under_way - 1, True
            if race.decided or race.under_way:
                return
        if probe.target.connection is not None:
            self.round_trips.pop(probe.target.connection, None)
            self._losses.append((probe, time.time()))

    def not_sent(self, probe: Probe, trouble: Trouble, detail: str) -> None:
        if race := probe.race:
            # An address with no route, such as IPv6 on many a host, leaves it to the others.
            if trouble == Trouble.SEND and race.any_lost:
                self.lost(probe)
                return
            # After any other trouble it might have been answered. It stays under way, so that no loss ends the race.
            race.under_way -= trouble == Trouble.SEND
            if race.decided or (trouble == Trouble.SEND and race.under_way):
                return
        self.void(probe.target, trouble, detail)

    def void(self, target: Target, trouble: Trouble, detail: str) -> None:
        self.voided[trouble] += 1
        self.round_trips.pop(target.connection or "", None)
        if trouble in _OF_ONE_TARGET:
            self._uplink.not_probed(target.endpoint.host)
            PROBE_NOT_SENT.note(f"{target.connection or 'the canary ' + target.endpoint.host}: {detail}")
        else:
            self._complain(trouble, detail)

    def troubled(self, trouble: Trouble, detail: str) -> None:
        self._troubled_seconds[int(time.time())] = trouble
        self._complain(trouble, detail)

    def _record(self, probe: Probe, *, replied: bool) -> None:
        self.answered[replied] += 1
        self._records.append(
            {"type": "loopback", "connection": probe.target.connection, "time": int(probe.sent_at), "replied": replied}
        )

    def take(self, now: float) -> list[dict[str, Any]]:
        """The records that are certain by now."""
        wait = self._canary_wait()
        while self._losses and abs(now - self._losses[0][0].sent_at) >= wait:
            self._judge(*self._losses.popleft())
        believed, void = self._uplink.decided(now)
        for probe in believed:
            self._record(probe, replied=False)
        if void:
            self.voided[Trouble.UPLINK] += len(void)
            self._complain(Trouble.UPLINK, "no host answers, so its own uplink may be down; `probes.canaries` can tell")
        canary_heard_at = max(self._canary_seconds, default=self.started_at)
        if self.settings.canaries and now - max(canary_heard_at, self.started_at) > wait + 2:
            self._complain(Trouble.CANARIES, "none of its canaries answers")
        self._canary_seconds = {each for each in self._canary_seconds if abs(now - each) < _MEMORY_SECONDS}
        self._troubled_seconds = {
            second: trouble for second, trouble in self._troubled_seconds.items() if abs(now - second) < _MEMORY_SECONDS
        }
        records, self._records = self._records, []
        return records

    def _canary_wait(self) -> float:
        """How long after a probe the next second's canaries have all had their time."""
        settings = self.settings
        if not settings.canaries:
            return 0
        slowest = settings.http_timeout * any(url.lower().startswith("http") for url in settings.canaries)
        return 1.25 + settings.timeout + slowest

    def _judge(self, probe: Probe, given_up_at: float) -> None:
        second = int(probe.sent_at)
        if not 0 <= given_up_at - probe.sent_at < _MEMORY_SECONDS / 2:
            self.voided[Trouble.STALL] += 1
        elif troubles := self._troubled_seconds.keys() & range(second, int(given_up_at) + 1):
            self.voided[self._troubled_seconds[min(troubles)]] += 1
        elif self.settings.canaries and not {second, second + 1} <= self._canary_seconds:
            self.voided[Trouble.CANARIES] += 1
        elif not self._uplink.holds_back(probe):
            self._record(probe, replied=False)

    def _complain(self, trouble: Trouble, detail: str) -> None:
        now, text = time.monotonic(), f"the prober cannot measure, so time is unknown: {detail}"
        self._problems[trouble] = (now, text)
        if now - self._logged_at.get(trouble, -_LOG_SECONDS) >= _LOG_SECONDS:
            self._logged_at[trouble] = now
            log.error("%s", text)

    def problems(self) -> dict[Trouble, str]:
        """Those of the last few seconds. Safe from any thread."""
        recent = time.monotonic() - _PROBLEM_SECONDS
        return {trouble: text for trouble, (when, text) in dict(self._problems).items() if when > recent}
