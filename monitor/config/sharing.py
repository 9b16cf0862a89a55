"""Lets a million connections share what they have in common. As pydantic makes one, it takes four times the memory."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

from pydantic import BaseModel

_Model = TypeVar("_Model", bound=BaseModel)
_REMEMBERED = 65_536


@contextmanager
def no_collections() -> Iterator[None]:
    """A large inventory makes millions of objects and no garbage. Looking for some would double the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def slim(model: _Model) -> _Model:
    """Changes no value. The model must be frozen, and nothing may change its dicts."""
    fields, names = model.__dict__, tuple(model.model_fields_set)
    _fill(model, names, [_shared(fields[name]) for name in names])
    return model


def reduced(model: BaseModel) -> tuple[Any, ...]:
    """For `__reduce__`, so that a copy in another process is as slim."""
    names = _same(tuple(model.model_fields_set))
    return _restored, (type(model), names, *map(model.__dict__.__getitem__, names))


def _restored(kind: type[_Model], names: tuple[str, ...], *values: Any) -> _Model:
    model = kind.__new__(kind)
    for unused in ("__pydantic_extra__", "__pydantic_private__"):
        object.__setattr__(model, unused, None)
    _fill(model, names, values)
    return model


def _fill(model: BaseModel, names: tuple[str, ...], values: Iterable[Any]) -> None:
    fields = _defaults(type(model)).copy()
    fields.update(zip(names, values, strict=True))
    object.__setattr__(model, "__dict__", fields)
    object.__setattr__(model, "__pydantic_fields_set__", _set_of(names))


@cache
def _defaults(kind: type[BaseModel]) -> dict[str, Any]:
    """Copies of a plain object's dict share one table of keys (PEP 412)."""
    plain = type("Fields", (), {})()
    for name, field in kind.model_fields.items():
        setattr(plain, name, field.get_default(call_default_factory=True))
    return vars(plain)


def _shared(value: Any) -> Any:
    if type(value) is dict:
        return _dict_of(tuple(value.items()))
    if isinstance(value, BaseModel):
        # Equal ones may differ in which keys were given, and that can matter.
        return _same((value, value.model_dump_json(exclude_unset=True)))[0]
    return value


@lru_cache(maxsize=_REMEMBERED)
def _same(key: Any) -> Any:
    return key


@lru_cache(maxsize=_REMEMBERED)
def _dict_of(items: tuple[tuple[str, str], ...]) -> dict[str, str]:
    return dict(items)


@lru_cache(maxsize=_REMEMBERED)
def _set_of(names: tuple[str, ...]) -> set[str]:
    return set(names)
