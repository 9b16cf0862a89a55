"""The files that may stand among the windows under `maintenance:`: lists, carriers' notices, and folders of notices."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from monitor.config.maintenance import MaintenanceFile
from monitor.config.notices import Notice, current
from monitor.config.problems import describe
from monitor.parsing.text import UnreadableError
from monitor.sheets.maintenance_list import read_list
from monitor.sheets.maintenance_names import Known
from monitor.sheets.maintenance_rows import ListedWindow, agreed
from monitor.sheets.notice_files import holds_notices, notices_at


def _is_file(item: Any) -> bool:
    return isinstance(item, str) or (isinstance(item, dict) and "file" in item)


def with_files(
    items: list[Any],
    subjects: Iterable[Any],
    locate: Callable[[str], Path],
    called_off: list[dict[str, Any]] | None = None,
    announced: list[tuple[Notice, Any]] | None = None,
) -> list[tuple[str | int, Any]]:
    """Each window with its number among the items, or with its place in a file. `locate` finds a file by its name.

    The keys of the rows that excuse nothing are added to `called_off`, unchecked. Each current notice is added to
    `announced`, with its window's keys or None.
    """
    known = Known(subjects)
    entries: list[ListedWindow] = []
    notices: list[tuple[str, MaintenanceFile, Notice]] = []
    for number, item in enumerate(items):
        if not _is_file(item):
            entries.append(ListedWindow(number, item))
            continue
        try:
            file = MaintenanceFile.model_validate(item)
        except ValidationError as error:
            problems = describe(error, MaintenanceFile, item)
            raise UnreadableError("\n".join(f"maintenance[{number}]: {each}" for each in problems)) from None
        path = locate(file.file)
        if path.is_dir() or holds_notices(path):
            notices += [(place, file, notice) for place, notice in notices_at(path, file.encoding)]
        else:
            entries += read_list(file.model_copy(update={"file": str(path)}), known)
    return [*agreed(entries, called_off), *_announced(notices, known, [] if announced is None else announced)]


def _announced(
    notices: list[tuple[str, MaintenanceFile, Notice]], known: Known, announced: list[tuple[Notice, Any]]
) -> Iterator[tuple[str, Any]]:
    """An update may be in another file than the notice that it replaces, so they are weighed all together."""
    origins = {id(notice): (place, file) for place, file, notice in notices}
    for notice in current(notice for _, _, notice in notices):
        place, file = origins[id(notice)]
        notice.note_doubts(place)
        keys = file.defaults | notice.window(known.circuits(notice.interrupted)) if notice.interrupted else None
        announced.append((notice, keys))
        if keys:
            yield place, keys
