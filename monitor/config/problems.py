"""Words pydantic's findings for a person: the place, the cause, and the nearest valid key."""

import difflib
from collections.abc import Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_MOST_SHOWN = 10


def describe(error: ValidationError, model: type[BaseModel], given: Any = None) -> list[str]:
    problems = error.errors(include_url=False)
    # A mistake under `defaults` recurs in every connection.
    problems = [each for each in problems if each["loc"][:1] == ("defaults",)] or problems
    lines = [_line(problem, model, given) for problem in problems[:_MOST_SHOWN]]
    return lines + [f"and {len(problems) - _MOST_SHOWN} more problems"] * (len(problems) > _MOST_SHOWN)


def _line(problem: ErrorDetails, model: type[BaseModel], given: Any) -> str:
    steps = problem["loc"]
    if problem["type"] == "extra_forbidden":
        valid = _keys_at(model, steps[:-1])
        nearest = difflib.get_close_matches(str(steps[-1]).lower(), valid, n=1, cutoff=0)
        cause = "unknown key" + "".join(f"; the nearest valid key is `{key}`" for key in nearest)
    elif problem["type"] == "missing":
        cause = "this is required"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        cause = problem["msg"].replace("a valid tuple", "a list").replace("Input should", "should")
        if not any(word in str(steps[-1:]) for word in ("password", "token")):
            cause += f", not {repr(problem['input'])[:60]}"
    return f"{_place(steps, given)}: {cause}" if steps else cause


def _place(steps: Sequence[int | str], given: Any) -> str:
    place = ""
    for step in steps:
        try:
            given = given[step]
        except (KeyError, IndexError, TypeError):
            given = None
        if isinstance(step, int):
            place += f"[{given['id']!r}]" if isinstance(given, dict) and "id" in given else f"[{step}]"
        else:
            place += f".{step}"
    return place.lstrip(".")


def _keys_at(model: type[BaseModel], steps: Sequence[int | str]) -> list[str]:
    for step in steps:
        if step in model.model_fields:
            model = _model_in(model.model_fields[str(step)].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
