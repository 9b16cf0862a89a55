"""Puts a release's ledger into a store, as that release would have left it."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg

FORMAT_1, FORMAT_2 = (Path(__file__).with_name(name) for name in ("d2837f2", "27487ee"))


def answers_of(release):
    return json.loads((release / "answers.json").read_text())


def restore(release, store):
    on_postgresql = store.startswith("postgresql://")
    with closing(sqlite3.connect(":memory:" if on_postgresql else store)) as dump:
        dump.execute("PRAGMA auto_vacuum = INCREMENTAL")
        dump.executescript((release / "ledger.sql").read_text())
        if on_postgresql:
            _copy(dump, store)
        else:
            dump.execute("PRAGMA journal_mode = WAL")


def _copy(dump, url):
    made = dump.execute("SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY type DESC").fetchall()
    with psycopg.connect(url) as server:
        for kind, name, statement in made:
            server.execute(statement.replace("INTEGER", "BIGINT").replace("BLOB", "BYTEA"))
            for row in dump.execute(f"SELECT * FROM {name}") if kind == "table" else ():
                server.execute(f"INSERT INTO {name} VALUES ({', '.join(['%s'] * len(row))})", row)


def configure(release, folder, store):
    (folder / "availmon.yaml").write_text((release / "availmon.yaml").read_text() + f"store: {store}\n")
