"""Reads the configuration file, and the spreadsheets that it names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from monitor.config.document import Document
from monitor.config.listings import Listings
from monitor.config.model import Config
from monitor.config.notices import Notice
from monitor.config.problems import Problem, problems_of
from monitor.config.reading import TableFile
from monitor.config.sharing import no_collections
from monitor.config.spellings import doubt_twins, respell_slas
from monitor.config.store import is_file
from monitor.config.values import Section
from monitor.errors import UsageError
from monitor.parsing.text import UnreadableError

DEFAULT_FILE = Path("availmon.yaml")
_MOST_SHOWN = 10
# Keys that name a file. `*` is every key of its section.
_FILE_KEYS = (("probes", "ca_file"), ("prometheus", "ca_file"), ("http", "tls", "*"))
_FLAG = re.compile(r"`(\w+)` option \(--[a-z-]+\)")

# For each list, the spreadsheet row that an item came from; or its number in the configuration file.
Sources = dict[str, list[str | int]]


def find_config(path: Path | None) -> Path | None:
    return path or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)


def load_config(path: Path | None) -> Config:
    path = find_config(path)
    if path is None:
        return Config()
    with no_collections():
        document = Document(path)
        given = {} if document.content is None else document.content
        if not isinstance(given, dict):
            raise UsageError(f"{path}: expected keys and values, such as `timezone: UTC`")
        store = given.get("store") or Config.model_fields["store"].default
        if isinstance(store, str) and is_file(store) and "://" not in store:
            given["store"] = str(_beside(path, store))
        for steps in _FILE_KEYS:
            _place_beside(given, steps, path)
        called_off: list[dict[str, Any]] = []
        notices: list[tuple[Notice, Any]] = []
        try:
            sources = _add_inventory(given, path) | _add_maintenance(given, path, called_off, notices)
        except UnreadableError as error:
            # The command line's flags are for records, and do not reach these files.
            raise UsageError(_FLAG.sub(r"`\1` option (write {file: NAME, \1: ...} for the name)", str(error))) from None
        respell_slas(given)
        try:
            config = Config.model_validate(given)
        except ValidationError as error:
            raise UsageError(_worded(problems_of(error, Config, given), path, document, sources)) from None
        doubt_twins(config)
        return config.replacing(Config, Listings.of(called_off, notices)) if called_off or notices else config


def checked_rows(config: Config, key: str, rows: list[Any], places: Sequence[str | int]) -> tuple[Section, ...]:
    """A spreadsheet's connections or windows, as they would be under this configuration's SLAs and defaults."""
    defaults = config.defaults.model_dump(mode="json", exclude_unset=True)
    given = {"timezone": config.timezone, "slas": config.slas, "defaults": defaults, key: rows}
    respell_slas(given)
    try:
        checked = Config.model_validate(given)
    except ValidationError as error:
        traced = [_traced(problem, {key: list(places)}) for problem in problems_of(error, Config, given)]
        raise UnreadableError("\n".join(f"{row}: {problem}" for row, problem in traced[:_MOST_SHOWN])) from None
    doubt_twins(checked)
    return getattr(checked, key)


def _beside(path: Path, name: str) -> Path:
    """The same configuration must mean the same files, whichever folder a command runs in."""
    return path.parent / (Path.home() / name[2:] if name.startswith("~/") else name)


def _place_beside(section: Any, steps: Sequence[str], path: Path) -> None:
    if isinstance(section, list):
        for item in section:
            _place_beside(item, steps, path)
    elif isinstance(section, dict):
        for key in list(section) if steps[0] == "*" else section.keys() & {steps[0]}:
            if len(steps) > 1:
                _place_beside(section[key], steps[1:], path)
            elif isinstance(section[key], str):
                section[key] = str(_beside(path, section[key]))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _is_file(item: Any) -> bool:
    return isinstance(item, str) or (isinstance(item, dict) and "file" in item)


def _table_file(item: Any, key: str, path: Path) -> TableFile:
    try:
        source = TableFile.model_validate(item)
    except ValidationError as error:
        problems = problems_of(error, TableFile, item)
        raise UsageError("\n".join(f"{path}: {key}: {problem}" for problem in problems)) from None
    return source.model_copy(update={"file": str(_beside(path, source.file))})


def _add_inventory(given: dict[str, Any], path: Path) -> Sources:
    sources: Sources = {}
    connections = given.get("connections") or []
    if given.get("inventory") and isinstance(connections, list):
        from monitor.sheets.inventory import with_inventory

        given["inventory"] = files = [_table_file(item, "inventory", path) for item in _listed(given["inventory"])]
        given["connections"], sources["connections"] = with_inventory(connections, files)
    return sources


def _add_maintenance(
    given: dict[str, Any], path: Path, called_off: list[dict[str, Any]], notices: list[tuple[Notice, Any]]
) -> Sources:
    sources: Sources = {}
    if any(map(_is_file, items := _listed(given.get("maintenance")))):
        from monitor.sheets.maintenance_files import with_files

        subjects = [*_listed(given.get("connections")), *_listed(given.get("services"))]
        windows = with_files(items, subjects, lambda name: _beside(path, name), called_off, notices)
        given["maintenance"] = [window for _, window in windows]
        sources["maintenance"] = [source for source, _ in windows]
    return sources


def _worded(problems: list[Problem], path: Path, document: Document, sources: Sources) -> str:
    shown = [_traced(problem, sources) for problem in problems[:_MOST_SHOWN]]
    lines = [
        f"{row or (f'{path}:{line}' if line else path)}: {problem}"
        for (row, problem), line in zip(shown, document.lines_of([each.steps for _, each in shown]), strict=True)
    ]
    if len(problems) > _MOST_SHOWN:
        lines.append(f"and {len(problems) - _MOST_SHOWN:,} more problems")
    return "\n".join(lines)


def _traced(problem: Problem, sources: Sources) -> tuple[str | None, Problem]:
    """The spreadsheet row that the problem is in, if it is in one."""
    match problem.steps:
        case (str(key), int(number), *rest) if key in sources:
            source = sources[key][number]
            if isinstance(source, str):
                return source, problem._replace(place=".".join(step for step in rest if isinstance(step, str)))
            place = problem.place.replace(f"{key}[{number}]", f"{key}[{source}]")
            return None, Problem((key, source, *rest), place, problem.cause)
    return None, problem
