"""Asks Prometheus what Grafana would ask for a dashboard."""

import json
import re
import time

BUILT_IN = {"__range": "3600s", "__rate_interval": "60s"}


def interpolated(text, board, chosen):
    values = dict(BUILT_IN)
    for variable in board["templating"]["list"]:
        name = variable["name"]
        if name in chosen:
            value = re.sub(r"[][$^*{}'+?.()|\\]", r"\\\g<0>", chosen[name]) if variable["multi"] else chosen[name]
            values[name] = json.dumps(value, ensure_ascii=False)[1:-1]
        elif "allValue" in variable:
            values[name] = variable["allValue"]
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], text)


def options(server, board, variable, **chosen):
    series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
    return server.get(f"label/{label}/values", **{"match[]": interpolated(series, board, chosen)})


def answer(server, board, target, **chosen):
    """Each series' labels and its last value."""
    expression = interpolated(target["expr"], board, chosen)
    if target["instant"]:
        return server.query(expression)
    now = time.time()
    result = server.get("query_range", query=expression, start=now - 60, end=now, step=1)["result"]
    return [(series["metric"], float(series["values"][-1][1])) for series in result]
