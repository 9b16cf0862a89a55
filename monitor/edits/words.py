"""The edits that were dated, in words."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from monitor.config.maintenance import Window
from monitor.config.model import Config
from monitor.edits.rows import earlier_terms, removed_rows
from monitor.edits.steps import IN_SERVICE, LABEL, MEMBERS
from monitor.edits.stored import Remembered
from monitor.edits.windows import kept_windows
from monitor.parsing.printing import harmless
from monitor.parsing.zones import local

ADVICE = "If they mend a mistake, `availmon correct` applies them to the past too"
_MOST_LINES = 20
_MOST_NAMES = 10


class About(NamedTuple):
    """Some connections and services, by their present ids."""

    names: set[str]
    are_covered: Callable[[Window], bool]


def described(past: Sequence[Remembered], config: Config, about: About | None = None) -> list[str]:
    """A line for each thing that is remembered, the latest first."""
    lines = list(_lines(past, config, about))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"{len(lines) - _MOST_LINES:,} more edits are dated"]
    return list(map(harmless, lines))


def _lines(past: Sequence[Remembered], config: Config, about: About | None) -> Iterator[str]:
    def when(second: int) -> str:
        return f"{local(second, config.timezone):%Y-%m-%d %H:%M}"

    found: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
    for each in earlier_terms(past, config):
        name = config.present_id(each.name)
        if not about or name in about.names:
            was = f"`{each.term.removeprefix(LABEL)}` was {_shown(each.term, each.steps[-1][1])}"
            was = "the earlier `since` and `until` applied" if each.term == IN_SERVICE else was
            found[each.until, was][name or "the connections that are not listed"] = None
    for name, (_, at) in removed_rows(past, config).items():
        if name not in config.by_any_id and name not in config.service_ids and (not about or name in about.names):
            found[at, "a removed row keeps its terms"][name] = None
    for (at, what), names in sorted(found.items(), key=lambda each: -each[0][0]):
        yield f"{what} until {when(at)}, for {_some(list(names))}"
    windows = [each for each in kept_windows(past, config, config.maintenance) if not about or about.are_covered(each)]
    if starts := sorted({window.times[-1][0] for window in windows}, reverse=True):
        yield f"windows that left the configuration still excuse their past: those of {_some(list(map(when, starts)))}"


def _shown(term: str, value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value[0]} of {_some(value[1])}" if term == MEMBERS else str(value)


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
