"""Writes the configuration of a simulated network as a file that people can read."""

import os
from pathlib import Path
from typing import Any

import yaml

from monitor.errors import AvailmonError, UsageError

_HEADER = "# A simulated network. `availmon simulate` and `availmon demo` replace this file when they write it again.\n"
_DEPLOYMENT_KEYS = ("store", "retention", "listen", "http", "kafka", "metrics")


def deployment_keys(path: Path) -> dict[str, Any]:
    """Where a configuration stores, listens and reads. `${VAR}` stays as typed, so that no secret is written out."""
    given = yaml.load(path.read_bytes(), getattr(yaml, "CBaseLoader", yaml.BaseLoader)) or {}
    return {key: given[key] for key in _DEPLOYMENT_KEYS if given.get(key)}


def write_configuration(path: Path, configuration: dict[str, Any]) -> None:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(configuration, Dumper=dumper, allow_unicode=True, sort_keys=False, default_flow_style=None)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.exists() and path.stat().st_size and not path.read_bytes().startswith(_HEADER.encode()):
            raise UsageError(f"{path} was not written by the simulator: name another file, or remove it first")
        # A monitor may read the file at any moment, and must never find half of it.
        draft.write_text(_HEADER + text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise AvailmonError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)
