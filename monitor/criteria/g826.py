"""Error events of ITU-T G.826: which seconds are severely errored (SES), and what ten of them in a row mean."""

from fractions import Fraction
from typing import Any, NamedTuple

from monitor.spans.sets import Spans

# The ten-second rule (G.826 Annex A, G.827 4.1). `machine.py` applies it.
TEN_SECONDS = 10
# A severely errored period (SEP) is a run of SES that is too short to be unavailable time.
SEP_SHORTEST, SEP_LONGEST = 3, TEN_SECONDS - 1

# The share of a second's blocks that makes it an SES: in G.826 and G.828, and for ODUk in G.8201.
SES_SHARE, ODU_SES_SHARE = Fraction(30, 100), Fraction(15, 100)


def is_ses(errored_blocks: Any, threshold: Any, defect: Any) -> Any:
    """A second is an SES if it has a defect, or enough errored blocks. Takes one second, or arrays of them.

    A device's own verdict that the second was an SES counts as a defect.
    """
    return defect | (errored_blocks >= threshold)


def ses_threshold(blocks: int, share: Fraction = SES_SHARE) -> int:
    """The fewest errored blocks that make an SES of a second with this many blocks."""
    return -(-blocks * share.numerator // share.denominator)


class PathType(NamedTuple):
    blocks_per_second: int
    ses_share: Fraction = SES_SHARE

    @property
    def ses_threshold(self) -> int:
        return ses_threshold(self.blocks_per_second, self.ses_share)


PATH_TYPES: dict[str, PathType] = {
    "T1": PathType(333),
    "E1": PathType(1_000),
    "DS3": PathType(9_398),
    **dict.fromkeys(["VC-11", "VC-12", "VC-2"], PathType(2_000)),
    **dict.fromkeys(["E3", "VC-3", "VC-4", "VC-4-4c", "VC-4-16c", "VC-4-64c"], PathType(8_000)),
    "ODU1": PathType(20_421, ODU_SES_SHARE),
    "ODU2": PathType(82_026, ODU_SES_SHARE),
    "ODU3": PathType(329_492, ODU_SES_SHARE),
    "ODU4": PathType(856_388, ODU_SES_SHARE),
    # A block is one bit, and the limit is a bit error ratio of 1e-3.
    "64k": PathType(64_000, Fraction(1, 1_000)),
}


def severely_errored_periods(spoken: Spans, ses: Spans) -> Spans:
    """Unbroken runs of 3 to 9 SES that a reported second directly follows."""
    runs = ses.where((ses.lengths >= SEP_SHORTEST) & (ses.lengths <= SEP_LONGEST))
    return runs.where(spoken.contains(runs.ends))
