"""The ten-second rule, as timelines with one character for each second.

What was reported:  `.` a good second   `#` a bad one (for errors, an SES)   `?` no data
What it comes to:   `A` available       `U` unavailable                      `?` unknown
"""

from random import Random

import numpy as np
import pytest

from monitor.criteria.g826 import PATH_TYPES, is_ses, severely_errored_periods
from monitor.criteria.machine import second_by_second, transitions
from monitor.spans.sets import Spans, ints

TIMELINES = {
    "nine SES cost nothing": (
        "...#########...",
        "AAAAAAAAAAAAAAA",
    ),
    "ten SES are unavailable from the first of them": (
        "...##########..........",
        "AAAUUUUUUUUUUAAAAAAAAAA",
    ),
    "one good second starts the count again": (
        "#########.#########.",
        "AAAAAAAAAAAAAAAAAAAA",
    ),
    "nine good seconds do not end an outage": (
        "##########.........#..........",
        "UUUUUUUUUUUUUUUUUUUUAAAAAAAAAA",
    ),
    "ten good seconds do, from the first of them": (
        "##########..........#...",
        "UUUUUUUUUUAAAAAAAAAAAAAA",
    ),
    "two missing seconds are stepped over": (
        "#####??#####..........",
        "UUUUU??UUUUUAAAAAAAAAA",
    ),
    "but they do not count toward the ten": (
        "#####??####...",
        "AAAAA??AAAAAAA",
    ),
    "three missing seconds break the run": (
        "#####???#####...",
        "AAAAA???AAAAAAAA",
    ),
    "a feed that drops samples still recovers": (
        "##########....?....?....",
        "UUUUUUUUUUAAAA?AAAA?AAAA",
    ),
    "a long gap does not end an outage": (
        "##########??????????????..#",
        "UUUUUUUUUU??????????????UUU",
    ),
    "the data ends before recovery is confirmed": (
        "##########.........",
        "UUUUUUUUUUUUUUUUUUU",
    ),
}


def seconds_with(marks, reported):
    return Spans.of_seconds(ints([second for second, mark in enumerate(reported) if mark in marks]))


def by_definition(reported, *runs):
    down = second_by_second({second: mark == "#" for second, mark in enumerate(reported) if mark != "?"}, *runs)
    return "".join({True: "U", False: "A", None: "?"}[down.get(second)] for second in range(len(reported)))


def by_fast_form(reported, enter=10, exit_=10):
    down = transitions(seconds_with(".#", reported), seconds_with("#", reported), ints([enter]), ints([exit_])).down()
    states = np.where(down.contains(np.arange(len(reported))), "U", "A")
    return "".join("?" if mark == "?" else state for mark, state in zip(reported, states, strict=True))


@pytest.mark.parametrize("judge", [by_definition, by_fast_form])
@pytest.mark.parametrize("name", TIMELINES)
def test_timeline(name, judge):
    reported, expected = TIMELINES[name]
    assert judge(reported) == expected


@pytest.mark.parametrize("judge", [by_definition, by_fast_form])
def test_other_streams_have_other_runs(judge):
    assert judge(".#.##.###.#..", 1, 1) == "AUAUUAUUUAUAA"
    assert judge(".#.##.###.#..", 3, 2) == "AAAAAAUUUUUAA"


def test_the_fast_form_is_the_definition():
    random = Random(826)
    for _ in range(300):
        reported = "".join(random.choice("..##?") * random.choice((1, 1, 2, 3, 5, 9, 10, 11)) for _ in range(30))
        runs = random.choice(((10, 10), (1, 1), (3, 12)))
        assert by_fast_form(reported, *runs) == by_definition(reported, *runs), reported


@pytest.mark.parametrize(
    ("path", "threshold"),
    [
        *{"T1": 100, "E1": 300, "DS3": 2_820, "VC-12": 600, "VC-4": 2_400, "64k": 64}.items(),
        *{"ODU1": 3_064, "ODU2": 12_304, "ODU3": 49_424, "ODU4": 128_459}.items(),
    ],
)
def test_an_ses_has_a_defect_or_reaches_the_threshold(path, threshold):
    own = PATH_TYPES[path].ses_threshold
    assert is_ses(threshold, own, defect=False)
    assert not is_ses(threshold - 1, own, defect=False)
    assert is_ses(0, own, defect=True)


@pytest.mark.parametrize(
    ("reported", "periods"),
    [(".##.", 0), (".###.", 1), (".#########.", 1), (".##########.", 0), (".###?.", 0), (".###.####.", 2), (".###", 0)],
)
def test_a_severely_errored_period_is_three_to_nine_ses_and_then_a_good_second(reported, periods):
    assert len(severely_errored_periods(seconds_with(".#", reported), seconds_with("#", reported))) == periods
