"""Carriers' notices into the ledger. Each is kept on record, and the current ones have a window."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from monitor.config.model import Config
from monitor.config.notices import CANCELLED, Notice, current
from monitor.decisions import windows
from monitor.decisions.fields import Proposal, many, reach_in, some
from monitor.errors import UsageError
from monitor.ledger import maintenance
from monitor.ledger.entries import EntryEditor
from monitor.ledger.store import Ledger
from monitor.parsing.printing import harmless
from monitor.sheets.maintenance_names import Known
from monitor.sheets.notice_files import read_notices

KIND = "maintenance notice"


class Imported(NamedTuple):
    """What became of one notice. `outcome` is `added`, `cancelled`, `no outage`, `out of date` or `known`."""

    file: str
    notice: str
    sequence: int
    outcome: str
    window: int | None = None
    cancelled_windows: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def known_of(config: Config) -> Known:
    subjects = (*config.connections, *config.services)
    return Known(each.model_dump(include={"id", "labels", "formerly", "changes"}) for each in subjects)


def described(path: Path, config: Config) -> Iterator[str]:
    """For `check`: what importing a file would excuse."""
    known, notices = known_of(config), read_notices(path)
    yield f"{path} holds {many(notices, 'maintenance notice')}."
    for notice in notices:
        notice.note_doubts(str(path))
        effect = "excuses nothing"
        if notice.interrupted:
            effect = f"excuses {some(known.circuits(notice.interrupted))} from {notice.start} to {notice.end}"
        yield harmless(f"  {notice.title}, sequence {notice.sequence}, {notice.status}: {effect}")


def import_notices(
    ledger: Ledger, config: Config, notices: Iterable[tuple[str, Notice]], by: str, options: Mapping[str, Any]
) -> list[Imported]:
    """All or nothing. `options` are more fields for each window. Any order of import ends with the same windows."""
    reach, known = reach_in(ledger, config), known_of(config)
    proposed = []
    for file, notice in sorted(notices, key=lambda each: each[1].version, reverse=True):
        fields = {**notice.window(known.circuits(notice.interrupted)), **options}
        try:
            proposed.append((file, notice, windows.proposal(reach, config, fields) if notice.interrupted else None))
        except UsageError as error:
            raise UsageError(f"{file}: {error}") from None
    with ledger.entries.editing() as editor:
        results = [_import(editor, *each, by) for each in proposed]
        standing = _standing_windows(editor)
    return [_with_namesakes(each, notice, standing) for each, (_, notice, _) in zip(results, proposed, strict=True)][
        ::-1
    ]


def _standing_windows(editor: EntryEditor) -> dict[str, dict[str, int]]:
    """By the carrier's name for the work, and then by UID."""
    in_force = {entry.id for entry in editor.in_force(maintenance.KIND)}
    found: dict[str, dict[str, int]] = defaultdict(dict)
    for entry in editor.all(KIND):
        if entry.definition["window"] in in_force:
            notice = Notice.model_validate(entry.definition["notice"])
            found[notice.title][notice.uid] = entry.definition["window"]
    return found


def _with_namesakes(imported: Imported, notice: Notice, standing: dict[str, dict[str, int]]) -> Imported:
    """Only a UID ties two notices together. One piece of work may have several windows, so a person must decide."""
    others = [str(number) for uid, number in standing.get(notice.title, {}).items() if uid != notice.uid]
    if imported.outcome in ("known", "out of date") or imported.cancelled_windows:
        return imported
    if others:
        warning = f"window {some(others)} is for the same work under another UID, and still applies"
    elif imported.outcome == "cancelled":
        warning = "no imported window had its UID, so none was cancelled; look under `maintenance:` too"
    else:
        return imported
    return imported._replace(warnings=(*imported.warnings, warning))


def _import(editor: EntryEditor, file: str, notice: Notice, window: Proposal | None, by: str) -> Imported:
    said = notice.model_dump(mode="json")
    earlier = [each.definition for each in editor.all(KIND, notice.uid)]
    imported = Imported(file, notice.title, notice.sequence, "known")
    if any(each["notice"] == said for each in earlier):
        return imported
    others = [Notice.model_validate(each["notice"]) for each in earlier]
    if notice not in current([*others, notice]):
        editor.add(KIND, {"notice": said, "file": file, "window": None}, by, key=notice.uid)
        return imported._replace(outcome="out of date")

    notice.note_doubts(file)
    replaced = [each["window"] for each, other in zip(earlier, others, strict=True) if notice.replaces(other)]
    cancelled = tuple(_cancel(editor, filter(None, replaced), notice, by))
    number = editor.add(window.kind, window.definition, by).id if window else None
    editor.add(KIND, {"notice": said, "file": file, "window": number}, by, key=notice.uid)
    outcome = "added" if window else "cancelled" if notice.status == CANCELLED else "no outage"
    warnings = tuple(window.warnings) if window else ()
    return imported._replace(outcome=outcome, window=number, cancelled_windows=cancelled, warnings=warnings)


def _cancel(editor: EntryEditor, numbers: Iterable[int], notice: Notice, by: str) -> Iterator[int]:
    done = "cancelled" if notice.status == CANCELLED else "replaced"
    for number in numbers:
        if not editor.get(maintenance.KIND, number).cancelled_at:
            reason = f"{done} by the notice {notice.title}, sequence {notice.sequence}"
            yield editor.cancel(maintenance.KIND, number, by, reason).id
