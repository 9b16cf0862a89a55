"""Templates, and what every page has: its links, its times, and the monitor's own condition."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache, wraps
from typing import Any, NamedTuple
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from monitor import __version__
from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.parsing.zones import local, utc_text
from monitor.reports import shown
from monitor.reports.columns import STANDARDS
from monitor.reports.selection import UnknownNameError
from monitor.web.context import context_of
from monitor.web.pages.filters import Filters

# The script sends this header. Its answer can leave out what the page keeps, such as long menus.
REFRESH_HEADER = "x-availmon-refresh"
FORMATS = {"pdf": "PDF", "html": "HTML", "xlsx": "Excel", "csv": "CSV", "json": "JSON"}
_STATUS = {UnknownNameError: 404, UsageError: 400, StoreError: 503, AvailmonError: 500}

View = Callable[[Request], Response]


def link(path: str, **query: str | int | Sequence[str] | None) -> str:
    """Relative, so that a proxy may put the pages under any prefix. Names go in the query, where any text is safe."""
    text = urlencode({key: value for key, value in query.items() if value}, doseq=True)
    return f"{path}?{text}" if text else path


class Clock(NamedTuple):
    """Writes times, given in Unix time or ISO 8601, in a page's zone."""

    present: int
    zone: str

    def local(self, moment: int | str) -> datetime:
        return local(moment if isinstance(moment, int) else int(datetime.fromisoformat(moment).timestamp()), self.zone)

    def full(self, moment: int | str) -> str:
        then = self.local(moment)
        return f"{then.day} {then:%b %Y, %H:%M:%S}"

    def brief(self, moment: int | str) -> str:
        then, now = self.local(moment), self.local(self.present)
        if then.date() == now.date():
            return f"{then:%H:%M:%S}"
        return f"{then.day} {then:%b %H:%M}" if then.year == now.year else f"{then.day} {then:%b %Y %H:%M}"

    def age(self, moment: int) -> str:
        return shown.duration(max(self.present - moment, 0))


class Pager(NamedTuple):
    number: int
    size: int
    total: int

    @staticmethod
    def of(request: Request, size: int, total: int) -> "Pager":
        """A list can shrink under its reader, who then gets its last page."""
        text = request.query_params.get("page", "1")
        if not (text.isdecimal() and len(text) < 9 and int(text)):
            raise UsageError(f"page: {text!r} is not a page number")
        return Pager(min(int(text), max(-(-total // size), 1)), size, total)

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * self.size, min(self.number * self.size, self.total))


def apart(figure: float | None, objective: float) -> tuple[str, str]:
    """A figure and a calculated objective, with as many decimals as it takes to show that one falls short."""
    decimals = 4
    while figure is not None and figure < objective and decimals < 16:
        if shown.percent(figure, decimals) != shown.percent(objective, decimals):
            break
        decimals += 1
    return shown.percent(figure, decimals), shown.percent(objective, decimals)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(shown=shown, link=link, apart=apart, utc_text=utc_text)
    templates.globals.update(version=__version__, FORMATS=FORMATS)
    templates.filters.update(plain=shown.plain, standard=STANDARDS.get)
    return templates


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    context = context_of(request)
    common = {
        "clock": Clock(int(time.time()), context.config.timezone),
        "problems": context.problems(),
        "catching_up": bool(context.live and context.live.behind()),
        "filters": Filters(),
        "refreshing": REFRESH_HEADER in request.headers,
    }
    return HTMLResponse(_templates().get_template(template).render(common | values), status)


def page(view: View) -> View:
    """Shows a failure as a page, where the API would answer with JSON."""

    @wraps(view)
    def guarded(request: Request) -> Response:
        try:
            return view(request)
        except HTTPException as error:
            return render(request, "failure.html", error.status_code, message=error.detail, passing=False)
        except AvailmonError as error:
            status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
            return render(request, "failure.html", status, message=str(error), passing=status >= 500)

    return guarded
