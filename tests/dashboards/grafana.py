"""Asks Prometheus what Grafana would ask for a dashboard."""

import functools
import json
import re
import subprocess
import time

from tests.support.tools import ROOT, missing, need

BUILT_IN = {"__range": "3600s", "__rate_interval": "60s"}
NODE = ROOT / "tests" / "node"


@functools.cache
def escaped(value, form, multi, toggle):
    """By Grafana's own code. `toggle` is its feature `prometheusSpecialCharsInLabelValues`."""
    if not (NODE / "node_modules" / ".grafana").is_dir():
        missing("Grafana's escaping (run `npm install --no-package-lock` in tests/node)")
    values = value if isinstance(value, tuple) else (value,)
    asked = json.dumps({"value": values if multi else value, "format": form, "multi": multi, "toggle": toggle})
    return subprocess.check_output([need("node"), NODE / "escape.mjs"], input=asked, encoding="utf-8")


def interpolated(text, board, chosen):
    variables = {each["name"]: each for each in board["templating"]["list"]}

    def value(found):
        name = found["plain"] or found["braced"]
        if name in BUILT_IN:
            return BUILT_IN[name]
        if name not in chosen:
            return variables[name]["allValue"]
        return escaped(chosen[name], found["form"], variables[name]["multi"], chosen.get("toggle", False))

    return re.sub(r"\$(?:(?P<plain>\w+)|{(?P<braced>\w+)(?::(?P<form>\w+))?})", value, text)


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
