import json

from tests.support.tools import ROOT

BOARDS = {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "dashboards").glob("*.json"))}
PANELS = {f"{name}: {panel['title']}": (board, panel) for name, board in BOARDS.items() for panel in board["panels"]}
