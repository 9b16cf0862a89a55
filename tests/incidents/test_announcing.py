"""Which outages make an incident, and when it is announced, on a made-up clock."""

import os
import random

import pytest
from msgspec.structs import replace

from monitor.accounting.subjects import Role
from monitor.config.notify import Event
from monitor.incidents.announcing import Seen, advance
from monitor.incidents.grouping import grouped
from monitor.incidents.model import Kind, Member
from monitor.notify.deciding import Record, of_incidents

T = 1_795_000_000
SEEDS = range(int(os.environ.get("AVAILMON_TEST_SEEDS", "8")))


def down(name, start, end=None):
    return Member(Role.CONNECTION, str(name), T + start, end and T + end, counted=end - start if end else 0)


def groups(outages, known=()):
    ids = grouped(dict(known), outages, T).ids
    return sorted(sorted(place for place, own in enumerate(ids) if own == name) for name in set(ids))


@pytest.mark.parametrize(
    ("starts", "incidents"),
    [
        ([0, 3, 1, 60], [[0, 1, 2], [3]]),
        ([0, 15, 31], [[0, 1], [2]]),
        # Stragglers do not draw in the outage that starts a minute later.
        ([0, 15, 30, 45, 60], [[0, 1, 2, 3], [4]]),
        ([], []),
    ],
)
def test_outages_that_begin_together_are_one_incident(starts, incidents):
    assert groups([down(place, start) for place, start in enumerate(starts)]) == incidents


def test_the_order_of_the_outages_does_not_matter():
    chance = random.Random(1)
    outages = [down(place, chance.randrange(2_000)) for place in range(300)]
    shuffled = chance.sample(outages, len(outages))
    first, second = (dict(zip(own, grouped({}, own, T).ids, strict=True)) for own in (outages, shuffled))
    assert first == second


def test_blips_before_a_cut_do_not_split_it():
    blips = [down("flapping", start, start + 1) for start in (0, 14, 28, 42)]
    assert groups([*blips, down("a", 44), down("b", 56)]) == [[0, 1, 2, 3], [4, 5]]


def test_an_outage_keeps_its_incident_when_late_records_move_it():
    first = grouped({}, [down("a", 100), down("b", 200)], T)
    assert grouped(first.changed, [down("a", 190), down("b", -500), down("c", 95)], T).ids == [*first.ids, first.ids[0]]


class Shift:
    """Each outage is a name, its start and end, and how late its records are."""

    def __init__(self, outages, until, step=2):
        self.incidents, self.notices, record, known = {}, [], Record(T), set()
        for second in range(0, until, step):
            seen = {
                down(name, start, end if second >= end + delay else None)
                for name, start, end, delay in outages
                if second >= start + delay
            }
            changed = advance(self.incidents, Seen(T + second, list(seen - known)))
            self.incidents |= {name: replace(each, changed_at=T + second) for name, each in changed.items()}
            record, notices = of_incidents(record, self.incidents, second, list, T + second)
            self.notices += [(second, each) for each in notices]
            known = seen


def test_a_cut_whose_records_trickle_in_is_four_messages():
    shift = Shift([(number, number % 10, 1_500, 20 * number) for number in range(30)], 2_200)
    assert [(each.event, each.update) for _, each in shift.notices] == [
        *((Event.OUTAGE, update) for update in range(3)),
        (Event.RESTORED, 0),
    ]
    assert len(shift.notices[-1][1].members) == 30
    assert len(shift.incidents) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_every_long_outage_is_told_and_none_is_resolved_while_it_lasts(seed):
    chance, outages = random.Random(seed), []
    for name in range(6):
        start, delay = chance.randrange(60), chance.choice([0, 0, 10, 100])
        while start < 900:
            end = start + chance.choice([1, 1, 5, 25, 61, 300])
            outages.append((name, start, end, delay))
            start = end + chance.choice([1, 10, 100, 400])
    shift = Shift(outages, 1_500, chance.choice([2, 7, 20]))
    told = {(member.name, member.start - T) for _, each in shift.notices for member in each.members}
    assert {(str(name), start) for name, start, end, _ in outages if end - start > 60} <= told
    ends = {(str(name), start): end for name, start, end, _ in outages}
    last_words = {}
    for second, notice in shift.notices:
        if notice.event == Event.RESTORED:
            assert all(ends[each.name, each.start - T] <= second for each in notice.members)
        if notice.kind == Kind.OUTAGE:
            last_words[notice.incidents[0].id] = notice.event
    assert set(last_words.values()) == {Event.RESTORED}
