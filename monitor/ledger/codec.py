"""Evidence as bytes.

Six little-endian 64-bit counts, then one zlib stream of 64-bit columns:

    seen, bad        the steps between starts; the lengths
    errored, scale   the steps between starts; the lengths; the values
    changes          the steps between keys; each stamp less 2,000 times its second
    due              the steps between keys

Where it halves their number, the columns are run-length coded as one: the value of each run, then the length of each.
The first bytes of all the numbers come first, then the second bytes, and so on, which leaves runs of zeros to pack.
"""

import zlib

import numpy as np

from monitor.criteria.evidence import Evidence
from monitor.criteria.status_changes import StatusChanges
from monitor.errors import AvailmonError
from monitor.spans.levels import Levels
from monitor.spans.sets import Ints, Spans, firsts, second_of

_WORD = np.dtype("<i8")
_COLUMNS = (2, 2, 3, 3, 2, 1)
_HEADER = len(_COLUMNS) * _WORD.itemsize
_STAMPS_A_SECOND = 2_000


def encode(evidence: Evidence) -> bytes:
    changes = evidence.changes
    groups = [
        *((spans.starts, spans.lengths) for spans in (evidence.seen, evidence.bad)),
        *((levels.starts, levels.lengths, levels.values) for levels in (evidence.errored, evidence.scale)),
        (changes.keys, changes.stamps - second_of(changes.keys) * _STAMPS_A_SECOND),
        (evidence.due,),
    ]
    words = np.concatenate([column for keys, *rest in groups for column in (_steps(keys), *rest)], dtype=_WORD)
    runs = np.flatnonzero(firsts(words))
    if 4 * len(runs) < len(words):
        words = np.concatenate([words[runs], np.diff(runs, append=len(words))], dtype=_WORD)
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = packer.compress(words.view(np.uint8).reshape(-1, _WORD.itemsize).T.tobytes()) + packer.flush()
    return np.array([len(group[0]) for group in groups], dtype=_WORD).tobytes() + packed


def decode(data: bytes) -> Evidence:
    try:
        counts = np.frombuffer(data, _WORD, len(_COLUMNS))
        planes = np.frombuffer(zlib.decompress(data[_HEADER:]), np.uint8).reshape(_WORD.itemsize, -1)
        words = np.ascontiguousarray(planes.T).view(_WORD).ravel().astype(np.int64, copy=False)
        if len(words) < counts @ _COLUMNS:
            words = np.repeat(*words.reshape(2, -1))
        if len(words) != counts @ _COLUMNS:
            raise ValueError("a chunk has the wrong length")
    except (zlib.error, ValueError) as error:
        raise AvailmonError(f"the ledger is damaged ({error}): restore it from a backup") from None
    columns = iter(np.split(words, np.cumsum(np.repeat(counts, _COLUMNS))))

    def intervals() -> tuple[Ints, Ints]:
        starts = next(columns).cumsum()
        return starts, starts + next(columns)

    seen, bad = Spans(*intervals()), Spans(*intervals())
    errored, scale = (Levels(*intervals(), next(columns).copy()) for _ in range(2))
    keys = next(columns).cumsum()
    changes = StatusChanges(keys, next(columns) + second_of(keys) * _STAMPS_A_SECOND)
    return Evidence(seen, bad, errored, scale, changes, next(columns).cumsum())


def _steps(keys: Ints) -> Ints:
    steps = keys.copy()
    steps[1:] -= keys[:-1]
    return steps
