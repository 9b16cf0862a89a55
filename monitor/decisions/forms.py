"""What a decision's form asks for, and the fields that several forms share."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple


class Input(NamedTuple):
    label: str
    hint: str = ""
    # `lines` gives a list, `check` true or false, and the others text. A choice's hint stands for none yet.
    widget: Literal["text", "lines", "check", "choice"] = "text"
    required: bool = True
    wide: bool = False
    most: int = 2_000
    # The label of each value.
    choices: Mapping[str, str] = {}


class Form(NamedTuple):
    title: str
    help: str
    fields: dict[str, Input]
    # From the fields' values and the time zone, to the request. The field `names` arrives as `connections`.
    request: Callable[[dict[str, Any], str], dict[str, Any]] = lambda values, _: values
    # Where it leads once it is saved, unless it was opened from an outage.
    leads_to: str = "audit"
    # Opened from an incident, it names the services too.
    takes_services: bool = True
    # It opens with a range from now, this many seconds long.
    from_now: int | None = None
    # Opened from an outage that is not over, it ends this many seconds from now.
    ongoing_end: int | None = None


NAMES = Input("Connections and services", "One name on each line", "lines")
START = Input("From", "23:00, or 2026-11-08 23:00")
END = Input("Until", "01:00")
REASON = Input("Reason", "A customer reads this, unless it covers several", wide=True)
SHARED = Input("Every customer that it covers may read this text", widget="check")
