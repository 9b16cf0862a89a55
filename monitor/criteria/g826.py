"""Error events of ITU-T G.826: ES, SES, BBE and SEP."""

from typing import NamedTuple

from monitor.spans.sets import Spans

SEP_SHORTEST, SEP_LONGEST = 3, 9


class PathType(NamedTuple):
    blocks_per_second: int
    ses_threshold: int


PATH_TYPES: dict[str, PathType] = {
    "T1": PathType(333, 100),
    "E1": PathType(1_000, 300),
    "DS3": PathType(9_398, 2_820),
    **dict.fromkeys(["VC-11", "VC-12", "VC-2"], PathType(2_000, 600)),
    **dict.fromkeys(["E3", "VC-3", "VC-4", "VC-4-4c", "VC-4-16c", "VC-4-64c"], PathType(8_000, 2_400)),
    # G.8201 sets 15% for ODUk.
    "ODU1": PathType(20_421, 3_064),
    "ODU2": PathType(82_026, 12_304),
    "ODU3": PathType(329_492, 49_424),
    "ODU4": PathType(856_388, 128_459),
    # A block is one bit, and the limit is a bit error ratio of 1e-3.
    "64k": PathType(64_000, 64),
}


def ses_threshold(blocks: int) -> int:
    """The fewest errored blocks that make 30% of a second's blocks."""
    return -(-blocks * 3 // 10)


def severely_errored_periods(spoken: Spans, ses: Spans) -> Spans:
    """Unbroken runs of 3 to 9 SES that a reported second directly follows."""
    runs = ses.where((ses.lengths >= SEP_SHORTEST) & (ses.lengths <= SEP_LONGEST))
    return runs.where(spoken.contains(runs.ends))
