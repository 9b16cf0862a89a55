"""The flags that say how to read a file, shared by every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.errors import UsageError

if TYPE_CHECKING:
    from monitor.config.reading import ReadOptions


def _flag(kind: Any, name: str, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=text)]


_FLAGS = {
    "input_format": _flag(
        str, "--input-format", "FORMAT", "json, table, outages, syslog or capture. Default: what the content shows."
    ),
    "mappings": _flag(list[str], "--mapping", "NAME", "Read by this mapping of the configuration. Repeatable."),
    "encoding": _flag(str, "--encoding", "NAME", "The code page of text that is not Unicode, such as cp1251."),
    "date_order": _flag(str, "--date-order", "ORDER", "How to read 03/04/2026: day-first or month-first."),
    "decimal": _flag(str, "--decimal", "MARK", "The decimal mark: point or comma."),
    "sheet": _flag(str, "--sheet", "NAME", "The one sheet of a workbook to read."),
    "device": _flag(str, "--device", "NAME", "The device that a capture, or a log without host names, is from."),
    "interface": _flag(str, "--interface", "NAME", "The interface that a capture is from."),
    "year": _flag(int, "--year", "YEAR", "The year of a log's first line."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in place of the command's parameter `reading`, which then receives them as ReadOptions."""

    @functools.wraps(command)
    def flagged(**given: Any) -> None:
        reading = _options({name: value for name in _FLAGS if (value := given.pop(name)) is not None})
        command(**given, reading=reading)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]
    flagged.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return flagged


def _options(given: dict[str, Any]) -> "ReadOptions":
    from pydantic import ValidationError

    from monitor.config.problems import problems_of
    from monitor.config.reading import ReadOptions

    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        problem = problems_of(error, ReadOptions)[0]
        flag = str(problem.steps[0]).replace("_", "-").removesuffix("s")
        raise UsageError(f"--{flag}: {problem.cause}") from None
