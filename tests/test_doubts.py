import threading

import pytest

from monitor import doubts
from monitor.doubts import MAX_EXAMPLE_LENGTH, MAX_EXAMPLES, Doubt

ODD = Doubt("odd", "it was used as it is")


@pytest.fixture(autouse=True)
def fresh():
    doubts.forget()


def test_a_flood_is_counted_with_few_examples_and_few_log_lines(caplog):
    for number in range(10_000):
        ODD.note(f"line {number}")
    doubts.log_totals()
    [noted] = doubts.since_start()
    assert (noted.times, len(noted.examples), noted.examples[-1]) == (10_000, MAX_EXAMPLES, "line 9999")
    assert caplog.messages[0] == "line 0: it was used as it is"
    assert len(caplog.messages) == MAX_EXAMPLES + 1
    assert caplog.messages[-1].startswith("10,000 in all")


def test_an_example_is_logged_once_and_is_short_and_harmless(caplog):
    for _ in range(3):
        ODD.note("\x1b[2J\u200b" + "x" * 10_000)
    [message] = caplog.messages
    assert message.startswith("\\x1b[2J\\u200bx") and len(message) < MAX_EXAMPLE_LENGTH + 50


def test_gathering_nests_and_leaves_out_other_threads():
    with doubts.gathered() as outer:
        ODD.note("a")
        with doubts.gathered() as inner:
            ODD.note("b", times=2)
            other = threading.Thread(target=ODD.note, args=["c"])
            other.start()
            other.join()
    assert (outer.counts(), inner.counts()) == ({"odd": 3}, {"odd": 2})
    assert doubts.since_start()[0].times == 4


def test_a_trial_run_leaves_no_trace(caplog):
    with doubts.gathered() as outer, doubts.gathered(private=True) as trial:
        ODD.note("a")
    assert trial.counts() == {"odd": 1}
    assert not (outer or caplog.messages or doubts.any_unstored() or doubts.since_start())


def test_what_could_not_be_stored_is_taken_again():
    ODD.note("a")
    taken = doubts.take_unstored()
    assert not doubts.any_unstored()
    ODD.note("b")
    doubts.put_back(taken)
    [noted] = doubts.take_unstored()
    assert (noted.times, set(noted.examples)) == (2, {"a", "b"})
