"""The fields of a record, and how each is read from a cell or from another collector's text."""

from monitor.parsing.cells import NO_DEFECT, Cell, Spelling, boolean, keyword, words
from monitor.parsing.tables import Convert

COUNTS = (
    "seconds",
    "errored_blocks",
    "blocks",
    "sent",
    "lost",
    "excess_sent",
    "excess_lost",
    "errored",
    "extra",
    "setups",
    "setup_errors",
    "setup_failures",
    "disconnects",
    "disconnect_stimuli",
)
_NO_VALUE = {"n_a", "na", "nan", "unknown"}


def _defect(_: Spelling, cell: Cell) -> bool | str:
    try:
        return boolean(cell)
    except ValueError:
        if keyword(cell) in _NO_VALUE or str(cell).startswith("#"):
            raise ValueError(f"{cell!r} is neither true, false nor the name of a defect") from None
        return keyword(cell) not in NO_DEFECT and words(cell)


def _keyword(_: Spelling, cell: Cell) -> str:
    return cell if isinstance(cell, str) and cell.isascii() and cell.isalpha() and cell.islower() else keyword(cell)


def _direction(spelling: Spelling, cell: Cell) -> str:
    return _keyword(spelling, cell).removesuffix("_end")


def _time(spelling: Spelling, cell: Cell) -> str | int | float:
    moment = spelling.moment(cell)
    return f"{moment}T00:00:00" if isinstance(moment, str) and "T" not in moment else moment


CONVERTERS: dict[str, Convert] = {
    "type": _keyword,
    "connection": lambda _, cell: words(cell),
    "time": _time,
    "direction": _direction,
    "defect": _defect,
    "name": lambda _, cell: words(cell),
    "state": _keyword,
    **dict.fromkeys(("ses", "replied", "traffic"), lambda _, cell: boolean(cell)),
    **dict.fromkeys(COUNTS, Spelling.whole),
}
