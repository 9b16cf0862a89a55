"""Asks Prometheus what Grafana would ask for a dashboard, and has Grafana's own code draw the answer."""

import functools
import json
import re
import subprocess
import time

from tests.support.tools import ROOT, missing, need

BUILT_IN = {"__range": "3600s", "__rate_interval": "60s"}
NODE = ROOT / "tests" / "node"


@functools.cache
def _node():
    """It ends with its input, when this process does."""
    if not (NODE / "node_modules" / "@grafana" / "data").is_dir():
        missing("Grafana's code (run `npm install --no-package-lock` in tests/node)")
    pipe = subprocess.PIPE
    return subprocess.Popen([need("node"), NODE / "grafana.mjs"], stdin=pipe, stdout=pipe, encoding="utf-8")


def _by_grafana(function, **argument):
    print(json.dumps([function, argument]), file=_node().stdin, flush=True)
    reply = json.loads(_node().stdout.readline())
    assert "error" not in reply, reply["error"]
    return reply["result"]


@functools.cache
def escaped(value, form, multi, toggle):
    """`toggle` is Grafana's feature `prometheusSpecialCharsInLabelValues`."""
    values = value if isinstance(value, tuple) else (value,)
    return _by_grafana("escaped", value=values if multi else value, format=form, multi=multi, toggle=toggle)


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


def drawn(server, board, panel, at=None, **chosen):
    """A stat's cells, or a table's rows in order, each with its cells by column. A cell is [text, colour]."""
    (target,) = panel["targets"]
    return _by_grafana("drawn", panel=panel, series=server.query(interpolated(target["expr"], board, chosen), at))
