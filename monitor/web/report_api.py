"""GET /api/v1/report"""

import os
import re
import time
import unicodedata
from enum import StrEnum
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote

import msgspec
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitor.errors import UsageError
from monitor.reports.build import Report, build_report, rows_of
from monitor.reports.files import file_name, safe_name
from monitor.reports.period import period_of
from monitor.reports.revisions import Archive
from monitor.reports.selection import Selection, label_pairs
from monitor.reports.writers import Format, Options, TableName, render
from monitor.web.context import context_of

# A page each for more subjects than this would keep the monitor from its work for minutes.
MAX_DETAILED = 1_000
# A mistyped filter would otherwise hand one customer the whole network.
_PARAMETERS = ("month", "from", "to", "connection", "service", "label", "sla", "format", "table", "summary", "revision")

Choice = TypeVar("Choice", bound=StrEnum)


def get_report(request: Request) -> Response:
    context, query = context_of(request), request.query_params
    config = context.config
    for key in query.keys() - set(_PARAMETERS):
        raise UsageError(f"there is no parameter {key!r} (there are: {', '.join(_PARAMETERS)})")
    form, table = _choice(query, "format", Format.JSON), _choice(query, "table", TableName.FIGURES)
    period = period_of(query.get("month"), query.get("from"), query.get("to"), config.timezone, int(time.time()))
    connections, services, slas = (tuple(query.getlist(key)) for key in ("connection", "service", "sla"))
    selection = Selection(connections, services, label_pairs(query.getlist("label")), slas)

    archive = Archive(context.ledger, config)
    if revision := query.get("revision"):
        report = archive.reprint(period, selection, revision)
    else:
        report = archive.compared(build_report(context.ledger, config, period, selection))
        report["provider"] = os.environ.get("AVAILMON_PROVIDER") or None
    if not query.get("format"):
        return Response(msgspec.json.encode(report), media_type=form.media_type)

    summary = query.get("summary", "false").lower() not in ("false", "no", "0") or len(rows_of(report)) > MAX_DETAILED
    font = os.environ.get("AVAILMON_FONT")
    data = render(report, form, Options(table, summary, Path(font) if font else None))
    return Response(
        data, media_type=form.media_type, headers={"content-disposition": _disposition(report, form, table)}
    )


def _choice(query: QueryParams, key: str, default: Choice) -> Choice:
    choices = type(default)
    try:
        return choices((query.get(key) or default).strip().lower())
    except ValueError:
        raise UsageError(f"{key}: {query[key]!r} is not one of {', '.join(choices)}") from None


def _disposition(report: Report, form: Format, table: TableName) -> str:
    """RFC 6266: the name in ASCII for old clients, and then in full."""
    chosen = report["selection"]
    words = [*(value for _, value in chosen["labels"]), *chosen["services"], *chosen["connections"], *chosen["slas"]]
    words += [table] * (form in (Format.CSV, Format.TABLE) and table != TableName.FIGURES)
    name = file_name(report, safe_name(" ".join(words)), form.suffix)
    in_ascii = re.sub(r"[^\w.-]", "", unicodedata.normalize("NFKD", name), flags=re.ASCII)
    in_ascii = re.sub(r"[_-]+(?=[_.])", "", in_ascii)
    way = "inline" if form in (Format.HTML, Format.TABLE) else "attachment"
    return f"{way}; filename=\"{in_ascii}\"; filename*=UTF-8''{quote(name)}"


routes = [Route("/api/v1/report", get_report)]
