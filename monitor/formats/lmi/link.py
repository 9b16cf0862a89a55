"""What a link's LMI messages say of its PVCs, as the user side of Q.933 A.4 and A.5 would conclude it.

An enquiry is answered by a STATUS that echoes its sequence number before the next enquiry is due. When N392 of the
last N393 were not, the link has failed and all its PVCs are inactive. After N392 answers in a row it has recovered,
and they have again the state that was last reported.
"""

from collections import deque
from collections.abc import Iterable

from monitor.config.lmi import Lmi
from monitor.formats.lmi.messages import STATUS_ENQUIRY, Message, Report

# Enquiries this close are one poll: a router that senses the LMI type tries all three at once, and between
# two networks both sides poll. The shortest polling interval is 5 s.
_SAME_POLL = 0.5
_DEFAULT_T391 = 10.0

States = dict[int, str]


class Link:
    def __init__(self, settings: Lmi, listed: Iterable[int] = ()) -> None:
        self.failed = False
        self._threshold = settings.n392
        self._answered: deque[bool] = deque(maxlen=settings.n393)
        # A PVC from the inventory has no state until a report gives it one.
        self._states: dict[int, str | None] = dict.fromkeys(listed)
        self._in_report: set[int] = set()
        self._awaited: set[int | None] = set()
        self._polled: float | None = None
        self._t391 = _DEFAULT_T391

    def receive(self, time: float, message: Message) -> States:
        """The states to record at this time."""
        if message.type == STATUS_ENQUIRY:
            return self._enquiry(time, message.send_sequence)
        states = self._report(message)
        if message.receive_sequence in self._awaited:
            self._awaited.clear()
            self._answered.append(True)
            if self.failed and list(self._answered)[-self._threshold :] == [True] * self._threshold:
                self.failed = False
                self._answered.clear()
                states = {dlci: state for dlci, state in self._states.items() if state}
        return self._all_down(states) if self.failed else states

    def pass_over(self) -> None:
        """A STATUS was seen and could not be read. The fault may be the capture's, so its poll counts neither way."""
        self._awaited.clear()

    def close(self, end: float) -> tuple[float, States]:
        """The last enquiry counts as unanswered only if the capture went on until the next was due."""
        due = (self._polled or end) + self._t391
        return due, self._unanswered() if self._awaited and due <= end else {}

    def _enquiry(self, time: float, sequence: int | None) -> States:
        states = {}
        if self._polled is None or abs(time - self._polled) > _SAME_POLL:
            states = self._unanswered() if self._awaited else {}
            if self._polled is not None and time > self._polled:
                self._t391 = time - self._polled
            self._polled, self._awaited = time, {sequence}
        elif self._awaited:
            self._awaited.add(sequence)
        return states

    def _unanswered(self) -> States:
        self._answered.append(False)
        self.failed = self.failed or self._answered.count(False) >= self._threshold
        # Said again at each poll, so that a `hold` does not run out during the failure.
        return self._all_down(self._states) if self.failed else {}

    def _all_down(self, dlcis: Iterable[int]) -> States:
        return {dlci: "deleted" if self._states[dlci] == "deleted" else "inactive" for dlci in dlcis}

    def _report(self, message: Message) -> States:
        states = dict(message.states)
        if message.report in (Report.FULL, Report.FULL_CONTINUED):
            self._in_report.update(states)
        if message.report == Report.FULL:
            states |= dict.fromkeys(self._states.keys() - self._in_report, "deleted")
            self._in_report = set()
        self._states |= states
        return states
