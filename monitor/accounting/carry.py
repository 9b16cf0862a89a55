"""What the seconds before a timeline hand on to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.subjects import Subjects
from monitor.spans.sets import Flags, Ints


class Carry(NamedTuple):
    """What the dropped past hands on. The evidence is whole from `kept`, and the timeline begins at `checkpoint`."""

    # By subject.
    checkpoint: Ints
    kept: Ints
    other_kind_spoke: Flags
    had_feed: Flags
    outage_start: Ints
    # By stream.
    stream_down: Flags

    @staticmethod
    def nothing(subjects: Subjects) -> Carry:
        return Carry(
            checkpoint=np.zeros(len(subjects), dtype=np.int64),
            kept=np.zeros(len(subjects), dtype=np.int64),
            other_kind_spoke=np.zeros(len(subjects), dtype=bool),
            had_feed=np.zeros(len(subjects), dtype=bool),
            outage_start=np.full(len(subjects), NO_OUTAGE),
            stream_down=np.zeros(len(subjects.streams), dtype=bool),
        )
