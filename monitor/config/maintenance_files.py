"""The files that may stand among the windows under `maintenance:`: lists, carriers' notices, and folders of notices."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from monitor.config.maintenance import CATEGORIES, Category
from monitor.config.maintenance_list import read_windows
from monitor.config.maintenance_names import Known
from monitor.config.notice_files import holds_notices, notices_at
from monitor.config.notices import Notice, current
from monitor.config.problems import describe
from monitor.config.reading import TableFile
from monitor.config.values import Names, keyword
from monitor.parsing.text import UnreadableError


class MaintenanceFile(TableFile):
    ignore: Names = Field(default=(), description="Columns to leave out, without a warning.")
    category: Annotated[Category, keyword(*CATEGORIES)] | None = Field(
        default=None, description="Of the windows that name none."
    )

    @property
    def defaults(self) -> dict[str, Any]:
        return {"category": self.category} if self.category else {}


def _is_file(item: Any) -> bool:
    return isinstance(item, str) or (isinstance(item, dict) and "file" in item)


def with_files(items: list[Any], subjects: Iterable[Any], locate: Callable[[str], Path]) -> list[tuple[str | int, Any]]:
    """Each window with its number among the items, or with its place in a file. `locate` finds a file by its name."""
    known = Known(subjects)
    windows: list[tuple[str | int, Any]] = []
    notices: list[tuple[str, MaintenanceFile, Notice]] = []
    for number, item in enumerate(items):
        if not _is_file(item):
            windows.append((number, item))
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
            rows = read_windows(file.model_copy(update={"file": str(path)}), known, file.ignore)
            windows += [(place, file.defaults | window) for place, window in rows]
    return [*windows, *_announced(notices, known)]


def _announced(notices: list[tuple[str, MaintenanceFile, Notice]], known: Known) -> Iterator[tuple[str, Any]]:
    """An update may be in another file than the notice that it replaces, so they are weighed all together."""
    origins = {id(notice): (place, file) for place, file, notice in notices}
    for notice in current(notice for _, _, notice in notices):
        place, file = origins[id(notice)]
        notice.note_doubts(place)
        if notice.interrupted:
            yield place, file.defaults | notice.window(known.circuits(notice.interrupted))
