"""What maintenance lists and carriers' notices say beside the windows that apply.

It tells a window that was called off from one that has merely left its list, and keeps its past.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import ValidationError

from monitor.config.maintenance import Window
from monitor.config.notices import Notice


class Listings(NamedTuple):
    # The rows that excuse nothing. Only their starts count, since such a row may have lost its end.
    called_off: tuple[Window, ...] = ()
    # The current notices, each with its window if it asks for one.
    notices: tuple[tuple[Notice, Window | None], ...] = ()

    @staticmethod
    def of(called_off: Iterable[dict[str, Any]], notices: Iterable[tuple[Notice, Any]]) -> "Listings":
        """From the windows' keys. Nobody has to mend a row that is cancelled, so one that is wrong is left out."""
        windows = []
        for keys in called_off:
            with suppress(ValidationError):
                windows.append(Window.model_validate(keys | {"end": None, "duration": 1}))
        return Listings(tuple(windows), tuple((notice, keys and Window(**keys)) for notice, keys in notices))
