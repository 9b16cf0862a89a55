"""Entries and remembered values, on both stores."""

import pytest

from monitor.ledger.entries import AlreadyCancelledError, NoSuchEntryError
from monitor.ledger.store import Ledger

ODD = "x'); -- %s :y Ünï \0 \udcff"


def test_each_kind_is_numbered_from_one_and_a_cancelled_entry_stays_on_record(store_url):
    with Ledger.open(store_url) as ledger:
        added = [ledger.entries.add(kind, {"text": ODD}, "ana") for kind in ("note", "withdrawal", "note")]
        assert [entry.id for entry in added] == [1, 1, 2]
        cancelled = ledger.entries.cancel("note", 1, "bo", "Mistake")
        assert ledger.entries.all("note") == [cancelled, added[2]]
        assert ledger.entries.in_force("note") == [added[2]]
        assert cancelled.as_json().items() >= {"text": ODD, "added_by": "ana", "cancel_reason": "Mistake"}.items()
        with pytest.raises(AlreadyCancelledError, match="note 1 was cancelled by bo"):
            ledger.entries.cancel("note", 1, "cy", "")
        for number in (0, 3, 2**70):
            with pytest.raises(NoSuchEntryError, match=f"there is no note {number}"):
                ledger.entries.cancel("note", number, "cy", "")


def test_a_version_follows_its_own_kinds(store_url):
    def versions():
        with ledger.snapshot() as snapshot:
            return snapshot.entries.version("note"), snapshot.entries.version("withdrawal"), snapshot.entry_changes

    with Ledger.open(store_url) as ledger:
        assert versions() == (0, 0, 0)
        ledger.entries.add("note", {}, "ana")
        ledger.entries.add("withdrawal", {}, "ana")
        assert versions() == (1, 2, 2)
        ledger.entries.cancel("note", 1, "ana", "")
        assert versions() == (3, 2, 3)


def test_edits_are_committed_together_or_not_at_all(store_url):
    with Ledger.open(store_url) as ledger:
        first = ledger.entries.add("notice", {}, "ana", key=ODD)
        with pytest.raises(NoSuchEntryError), ledger.entries.editing() as editor:
            editor.add("notice", {}, "ana", key=ODD)
            editor.cancel("notice", 7, "ana", "")
        assert (ledger.entries.all("notice", ODD), ledger.entries.all("notice", "other")) == ([first], [])


def test_values_are_remembered_by_key(store_url):
    with Ledger.open(store_url) as ledger:
        for key in ("cursor/a", "cursor/b", "Cursor/c", ODD):
            ledger.memory.put(key, {"at": ODD})
        ledger.memory.put("cursor/b", None)
        assert [ledger.memory.update("count", lambda count: (count or 0) + 1) for _ in range(2)] == [1, 2]
    with Ledger.open(store_url) as ledger:
        assert ledger.memory.under("cursor/") == {"cursor/a": {"at": ODD}}
        assert (ledger.memory.get(ODD), ledger.memory.get("cursor/b", 5)) == ({"at": ODD}, 5)


def test_a_supposition_shows_in_snapshots_of_its_view_alone(store_url):
    with Ledger.open(store_url) as ledger:
        stored = [ledger.entries.add(kind, {"text": "old"}, "ana") for kind in ("note", "withdrawal")]
        with ledger.supposing([("note", {"text": "new"})], [("note", 1)]).snapshot() as snapshot:
            assert [(each.id, each.definition) for each in snapshot.entries.in_force("note")] == [(2, {"text": "new"})]
            assert snapshot.entries.in_force("withdrawal") == stored[1:]
        with ledger.snapshot() as snapshot:
            assert snapshot.entries.in_force("note") == stored[:1]
            assert snapshot.entries.latest(5) == stored[::-1]
