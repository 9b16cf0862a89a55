"""The dashboards' JSON, without a server."""

import copy
import json
import re
import subprocess

import pytest

from dashboards.source.__main__ import FOLDER, files
from tests.dashboards.boards import BOARDS, ROOT
from tests.support.tools import missing, need

MODULES = ROOT / "tests" / "node" / "node_modules"
PLUGINS = {"stat": "Stat", "table": "Table", "timeseries": "TimeSeries", "state-timeline": "StateTimeline"}

# JSON holds an enum's value and not its name. Grafana fills in the options that a panel leaves out.
PRELUDE = """
import type { Dashboard, FieldConfig } from "@grafana/schema";
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
"""


def typescript(boards):
    lines = [PRELUDE]
    for name in PLUGINS.values():
        module = f"@grafana/schema/dist/types/raw/composable/{name.lower()}/panelcfg/x/{name}PanelCfg_types.gen.d.ts"
        lines.append(f'import type * as {name} from "{module}";')
    literals = []
    for board in boards:
        literals.append(("Dashboard", board))
        for panel in board["panels"]:
            plugin, fields = PLUGINS[panel["type"]], panel["fieldConfig"]
            literals.append((f"Partial<{plugin}.Options>", panel["options"]))
            if "custom" in fields["defaults"]:
                literals.append((f"Partial<{plugin}.FieldConfig>", fields["defaults"]["custom"]))
            for setting in (each for override in fields["overrides"] for each in override["properties"]):
                custom, _, key = setting["id"].rpartition(".")
                literals.append(
                    (f"Partial<{plugin}.FieldConfig>" if custom else "FieldConfig", {key: setting["value"]})
                )
    lines += (f"const v{n}: Json<{kind}> = {json.dumps(value, indent=1)};" for n, (kind, value) in enumerate(literals))
    return "\n".join(lines)


def type_errors(boards, folder):
    if not (MODULES / "@grafana" / "schema").is_dir():
        missing("@grafana/schema (run `npm install --no-package-lock` in tests/node)")
    (folder / "node_modules").symlink_to(MODULES)
    (folder / "boards.ts").write_text(typescript(boards))
    options = ["--strict", "--noEmit", "--skipLibCheck", "--module", "preserve", "--target", "es2022"]
    command = [need("node"), MODULES / "typescript" / "bin" / "tsc", *options, "boards.ts"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert bool(done.returncode) == bool(done.stdout), done.stderr
    return done.stdout


def test_the_json_is_what_its_source_writes():
    assert {path.name: path.read_text() for path in FOLDER.glob("*.json")} == files()


def test_the_dashboards_fit_grafanas_types(tmp_path):
    assert type_errors(BOARDS.values(), tmp_path) == ""


def test_the_type_check_finds_wrong_options_and_enums(tmp_path):
    board = copy.deepcopy(BOARDS["noc-overview"])
    board["panels"][0]["options"]["colorMode"] = "backdrop"
    board["panels"][1]["options"]["colourMode"] = "value"
    board["panels"][2]["fieldConfig"]["defaults"]["thresholds"]["mode"] = "exact"
    errors = type_errors([board], tmp_path)
    assert [word for word in ("backdrop", "colourMode", "exact") if word not in errors] == []


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_a_dashboard_uses_only_its_own_variables_and_links_to_the_others(board):
    text = json.dumps(board)
    assert set(re.findall(r"\$\{?([a-z]\w*)", text)) == {each["name"] for each in board["templating"]["list"]}
    assert {panel["datasource"]["uid"] for panel in board["panels"]} == {"${datasource}"}
    assert set(re.findall(r"/d/([\w-]+)", text)) <= {each["uid"] for each in BOARDS.values()}
    assert all(board["links"][0]["tags"] == other["tags"] for other in BOARDS.values())
    assert not any("repeat" in panel for panel in board["panels"])
