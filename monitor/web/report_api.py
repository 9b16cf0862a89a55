"""GET /api/v1/report"""

import time

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitor.reports.build import build_report
from monitor.reports.period import period_of
from monitor.reports.selection import Selection, label_pairs
from monitor.web.context import context_of


def get_report(request: Request) -> Response:
    context, query = context_of(request), request.query_params
    config = context.config
    period = period_of(query.get("month"), query.get("from"), query.get("to"), config.timezone, int(time.time()))
    connections, services, slas = (tuple(query.getlist(key)) for key in ("connection", "service", "sla"))
    selection = Selection(connections, services, label_pairs(query.getlist("label")), slas)
    report = build_report(context.ledger, config, period, selection)
    return Response(msgspec.json.encode(report), media_type="application/json")


routes = [Route("/api/v1/report", get_report)]
