"""Writes the dashboards' JSON: `python -m dashboards.source`."""

import json
from pathlib import Path

from dashboards.source import connection, contracts, overview, pipeline

FOLDER = Path(__file__).resolve().parents[1]


def files() -> dict[str, str]:
    boards = {"noc-overview": overview, "connection": connection, "sla-services": contracts, "pipeline": pipeline}
    return {f"{name}.json": json.dumps(module.build(), indent=2) + "\n" for name, module in boards.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text)
