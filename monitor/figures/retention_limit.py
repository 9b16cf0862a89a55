"""When the limit of `retention` moves, and how far. What it drops is gone, so it does not trust the clock alone."""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

from monitor.config.model import Config
from monitor.edits.in_force import in_force_now
from monitor.figures.retained import DAY, latest_limit
from monitor.figures.retention import trim
from monitor.ledger import trimming
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text

log = logging.getLogger(__name__)

LARGEST_STEP = 2 * DAY
# A running monitor moves the limit by a day for each half day that it has run.
_SECONDS_A_STEP, _COUNT_SECONDS = DAY // 2, 600
_RUN_SECONDS = "retention/seconds run"


class Step(NamedTuple):
    """The evidence from `start` to `limit` is due to go."""

    start: int
    limit: int

    def __str__(self) -> str:
        days = -((self.start - self.limit) // DAY)
        return f"{days:,} day{'s' * (days != 1)} of evidence, from {utc_text(self.start)} to {utc_text(self.limit)}"


def due_step(ledger: Ledger, config: Config, present: int) -> Step | None:
    reached = trimming.retained_from(ledger)
    if latest_limit(config, present, present) <= reached:
        return None
    ledger.fold()
    if not (extent := trimming.extent(ledger)):
        return None
    # A row that was removed may still be judged by an SLA that was deleted with it.
    config = in_force_now(ledger, config)
    step = Step(max(reached, extent[0] // DAY * DAY), latest_limit(config, present, extent[1]))
    return step if step.start < step.limit else None


def compact(ledger: Ledger, config: Config, present: int, *, agreed: bool) -> None:
    """Takes the whole step that is due, or none of it: a larger one must be `agreed`."""
    if trimming.retained_from(ledger) > present:
        trimming.bring_back(ledger, present)
        log.warning("the limit of `retention` lay in the future, and is now %s", utc_text(present))
    if not (step := due_step(ledger, config, present)):
        return
    if agreed or step.limit - step.start <= LARGEST_STEP:
        log.info("`retention` drops %s", step)
        trim(ledger, config, step.limit, present)
    else:
        log.warning("`retention` would drop %s, for good. Nothing was dropped: add --yes if that is right", step)


class RunningRetention:
    """The time run is counted in the ledger, so the pace is the same with restarts and with several monitors."""

    def __init__(self, ledger: Ledger, elapsed: Callable[[], float] = time.monotonic) -> None:
        self._ledger, self._elapsed = ledger, elapsed
        self._counted_at = elapsed()
        self._seen = -1

    def apply(self, config: Config, present: int) -> None:
        """Call it every few seconds."""
        if self._elapsed() - self._counted_at < _COUNT_SECONDS:
            return
        self._counted_at = self._elapsed()
        if config.retention and self._has_earned_a_step() and (step := due_step(self._ledger, config, present)):
            limit = min(step.start // DAY * DAY + DAY, step.limit)
            trim(self._ledger, config, limit, present)
            if step.limit - limit > LARGEST_STEP:
                log.info(
                    "`retention` has yet to drop %s, at two days a day. `availmon ledger compact --yes` drops it now",
                    Step(limit, step.limit),
                )

    def _has_earned_a_step(self) -> bool:
        with self._ledger.entries.editing() as editor:
            seen, self._seen = self._seen, editor.recall(_RUN_SECONDS, 0)
            if seen != self._seen:
                # Another monitor may have counted this time.
                return False
            self._seen += _COUNT_SECONDS
            editor.remember(_RUN_SECONDS, self._seen)
        return self._seen % _SECONDS_A_STEP == 0
