"""Deaf time: when a source would not have heard a report, so that the lack of one shows nothing."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class DeafSpan(NamedTuple):
    start: int
    # FOREVER while it lasts.
    end: int
    # A source that was `removed` from the configuration leaves in doubt only the reports from before that.
    cause: Literal["stopped", "dropped", "lost", "removed"]


class Deaf(NamedTuple):
    source: str
    # By connection: since when the source has brought it status or alarm reports.
    fed: Mapping[str, int]
    # In any order. They may overlap.
    spans: tuple[DeafSpan, ...]
