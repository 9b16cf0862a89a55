"""Grafana's panels, variables and layout."""

import string
from collections.abc import Sequence
from typing import NamedTuple

from dashboards.source.styles import Json, steps

_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
_TAG = "availmon"
# For a panel that picks the worst few: Prometheus reads every connection at each step, however few it returns.
FEW_STEPS: Json = {"maxDataPoints": 120}


class Column(NamedTuple):
    title: str
    query: str
    style: Json


def _targets(queries: Sequence[tuple[str, str]], *, instant: bool) -> list[Json]:
    shared = {"datasource": _SOURCE, "editorMode": "code", "instant": instant, "range": not instant}
    return [
        {"refId": letter, "expr": query, "legendFormat": legend, **shared}
        for letter, (legend, query) in zip(string.ascii_uppercase, queries, strict=False)
    ]


def _panel(kind: str, title: str, about: str, targets: list[Json], style: Json, options: Json) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": about,
        "datasource": _SOURCE,
        "targets": targets,
        "fieldConfig": {"defaults": style, "overrides": []},
        "options": options,
    }


def stat(title: str, query: str, style: Json, about: str = "", absent: str = "No data") -> Json:
    alarming = "mappings" in style or "thresholds" in style
    options = {
        "reduceOptions": {"calcs": ["lastNotNull"], "values": False},
        "colorMode": "value" if alarming else "none",
        "graphMode": "none",
        "textMode": "value",
        "justifyMode": "center",
        "orientation": "auto",
    }
    # Grafana paints a missing value in the lowest threshold's colour, which would be green for a dead monitor.
    missing = {"type": "special", "options": {"match": "null", "result": {"text": absent, "color": "#8e8e8e"}}}
    style = steps("text") | style | {"noValue": absent, "mappings": [*style.get("mappings", ()), missing]}
    return _panel("stat", title, about, _targets([(title, query)], instant=True), style, options)


def graph(title: str, series: dict[str, str], style: Json, about: str = "") -> Json:
    """`series` has a query for each legend."""
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
        "tooltip": {"mode": "multi", "sort": "desc"},
    }
    style = style | {"color": {"mode": "palette-classic"}, "custom": {"lineWidth": 2, "showPoints": "never"}}
    targets = _targets(list(series.items()), instant=False)
    return _panel("timeseries", title, about, targets, style, options)


def timeline(title: str, series: dict[str, str], style: Json, about: str = "") -> Json:
    options = {
        "mergeValues": True,
        "showValue": "auto",
        "alignValue": "left",
        "rowHeight": 0.85,
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
        "tooltip": {"mode": "single", "sort": "none"},
    }
    # In the thresholds mode a timeline would merge the states into ranges and drop their names.
    style = style | {"color": {"mode": "fixed", "fixedColor": "#8e8e8e"}, "custom": {"fillOpacity": 80, "lineWidth": 0}}
    targets = _targets(list(series.items()), instant=False)
    return _panel("state-timeline", title, about, targets, style, options)


def table(
    title: str,
    labels: Sequence[str],
    columns: Sequence[Column],
    about: str = "",
    *,
    rows: str = "",
    lowest_first: bool = False,
    sort_columns: int = 1,
) -> Json:
    """The columns' series have the first label. The first `sort_columns` give the order, so every row must have them.

    `rows` has the value 1 for each row to keep, and its other labels. All is one query, so it is evaluated once.
    """
    query = "\nor ".join(f'label_replace({each.query}, "column", "{each.title}", "", "")' for each in columns)
    if rows:
        query = f"({query})\n* on ({labels[0]}) group_left ({', '.join(labels[1:])})\n{rows}"
    sorting = [{"displayName": each.title, "desc": not lowest_first} for each in columns[:sort_columns]]
    options = {"showHeader": True, "cellHeight": "sm", "sortBy": sorting}
    style = steps("text") | {"custom": {"align": "auto", "minWidth": 90}}
    panel = _panel("table", title, about, _targets([("", query)], instant=True), style, options)
    layout = {
        "excludeByName": {"Time": True},
        "indexByName": {name: place for place, name in enumerate((*labels, *(each.title for each in columns)))},
        "renameByName": {label: "SLA" if label == "sla" else label.title() for label in labels},
    }
    panel["transformations"] = [
        {"id": "labelsToFields", "options": {"mode": "columns", "valueLabel": "column"}},
        {"id": "merge", "options": {}},
        {"id": "organize", "options": layout},
    ]
    settings = {column.title: _cell(column.style) for column in columns}
    if "connection" in labels:
        url = "/d/availmon-connection?var-connection=${__value.raw:percentencode}&${datasource:queryparam}"
        settings["Connection"] = {"links": [{"title": "Open this connection", "url": url}]}
    panel["fieldConfig"]["overrides"] = [
        {"matcher": {"id": "byName", "options": name}, "properties": [{"id": k, "value": v} for k, v in each.items()]}
        for name, each in settings.items()
    ]
    return panel


def _cell(style: Json) -> Json:
    coloured = "mappings" in style or "thresholds" in style
    return style | ({"custom.cellOptions": {"type": "color-text"}} if coloured else {})


def choice(label: str, title: str, series: str, *, several: bool) -> Json:
    variable = {
        "type": "query",
        "name": label,
        "label": title,
        "datasource": _SOURCE,
        "query": f"label_values({series}, {label})",
        "refresh": 2,
        "sort": 7,
        "multi": several,
        "includeAll": several,
    }
    # `.*` also takes in what has no such label, and keeps thousands of values out of every query.
    return variable | ({"allValue": ".*", "current": {"text": "All", "value": "$__all"}} if several else {})


def dashboard(
    name: str,
    title: str,
    about: str,
    variables: Sequence[Json],
    rows: Sequence[tuple[int, Sequence[Json]]],
    since: str,
    refresh: str = "30s",
) -> Json:
    """Each row is a height, and the panels that share the width evenly."""
    panels: list[Json] = []
    top = 0
    for height, row in rows:
        edges = [24 * place // len(row) for place in range(len(row) + 1)]
        for panel, left, right in zip(row, edges, edges[1:], strict=False):
            panels.append(
                {"id": len(panels) + 1, "gridPos": {"x": left, "y": top, "w": right - left, "h": height}} | panel
            )
        top += height
    source = {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"}
    others = {"type": "dashboards", "title": "Availability", "tags": [_TAG], "includeVars": True, "keepTime": True}
    return {
        "uid": f"{_TAG}-{name}",
        "title": title,
        "description": about,
        "tags": [_TAG],
        "schemaVersion": 41,
        "editable": True,
        "graphTooltip": 1,
        "refresh": refresh,
        "time": {"from": f"now-{since}", "to": "now"},
        "links": [others | {"asDropdown": False, "targetBlank": False, "icon": "dashboard", "tooltip": ""}],
        "templating": {"list": [source, *variables]},
        "panels": panels,
    }
