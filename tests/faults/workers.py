"""`availmon run --role ingest` as processes that are forked with their imports done, since hundreds are started."""

import multiprocessing
import os
import sys

_FORKS = multiprocessing.get_context("forkserver")
_SLOW_IMPORTS = (
    "pytest psycopg sqlalchemy.dialects.postgresql.psycopg uvicorn uvicorn.protocols.http.auto anyio "
    "monitor.app.process monitor.cli.main monitor.cli.run monitor.config.load "
    "monitor.sources.kafka.source monitor.web.application"
)
_FORKS.set_forkserver_preload(_SLOW_IMPORTS.split())


def _run(config, port, log):
    from monitor.cli.main import main

    with open(log, "a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = ["availmon", "run", "-c", str(config), "--role", "ingest", "--listen", f"127.0.0.1:{port}"]
    main()


def start_worker(config, port, log):
    process = _FORKS.Process(target=_run, args=(config, port, log), daemon=True)
    process.start()
    return process
