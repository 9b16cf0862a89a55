"""Reads the configuration file."""

import os
import re
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from monitor.config.model import Config
from monitor.config.problems import describe
from monitor.errors import UsageError

DEFAULT_FILE = Path("availmon.yaml")
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)(?::-([^}]*))?\}")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Keeps scalars as they were typed: YAML would turn the id 0123 into 83, and the country NO into false."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"the key {key.value!r} occurs twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _text(loader: _Loader, node: yaml.ScalarNode) -> str:
    def expand(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        value = os.environ.get(match[2], match[3])
        if value is None:
            problem = f"the environment variable {match[2]} is not set"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return value

    return _VARIABLE.sub(expand, node.value) if "$" in node.value else node.value


for _tag in ("str", "int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _text)


def find_config(path: Path | None) -> Path | None:
    return path or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)


def load_config(path: Path | None) -> Config:
    path = find_config(path)
    if path is None:
        return Config()
    given = _read(path)
    store = given.get("store") or Config.model_fields["store"].default
    if isinstance(store, str) and "://" not in store:
        # The same file must mean the same ledger, whichever folder a command runs in.
        given["store"] = str(path.parent / Path(store).expanduser())
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise UsageError("\n".join(f"{path}: {problem}" for problem in describe(error, Config, given))) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        given = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UsageError(f"{path}{line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise UsageError(f"{path}: {error}") from None
    if given is not None and not isinstance(given, dict):
        raise UsageError(f"{path}: expected keys and values, such as `timezone: UTC`")
    return given or {}
