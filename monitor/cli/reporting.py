"""The steps of `availmon report`: making or fetching reports, and putting them where they were asked for."""

import getpass
import logging
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from monitor.cli.progress import progress
from monitor.config.model import Config
from monitor.errors import AvailmonError, UsageError
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text
from monitor.reports.build import Measurement
from monitor.reports.disclosure import shows_label
from monitor.reports.files import distinct_names, file_name, write_whole
from monitor.reports.model import Report
from monitor.reports.period import Period
from monitor.reports.revisions import Archive, selection_of
from monitor.reports.selection import Selection
from monitor.reports.shown import plain
from monitor.reports.writers import Format, Options, render

if TYPE_CHECKING:
    from monitor.reports.delivery import Delivery

log = logging.getLogger(__name__)


class Pending(NamedTuple):
    """The report for one `value` of a label. It is issued only when `finish` is called, just before it is written."""

    value: str
    selection: Selection
    # What its file is called after.
    about: str
    finish: Callable[[], Report]


@dataclass(frozen=True)
class Reporter:
    ledger: Ledger
    config: Config
    period: Period
    selection: Selection
    provider: str | None
    revision: str | None
    issue: bool
    by: str
    dry_run: bool

    @cached_property
    def _archive(self) -> Archive:
        return Archive(self.ledger, self.config)

    def whole(self) -> Report:
        if self.revision:
            return self._archive.reprint(self.period, self.selection, self.revision)
        with progress("Measuring") as tell:
            report = Measurement(self.ledger, self.config, self.period, self.selection, progress=tell).whole()
        return self._finished(report, self.selection)

    def split(self, label: str) -> list[Pending]:
        if self.revision:
            reports = dict(self._archive.reprint_split(self.period, self.selection, label, self.revision))
        else:
            with progress("Measuring") as tell:
                measurement = Measurement(self.ledger, self.config, self.period, self.selection, progress=tell)
                reports = dict(measurement.split(label))
            if unlabelled := measurement.unlabelled:
                log.warning("connections and services with no label %r, and so in no file: %d", label, unlabelled)
        names = distinct_names(reports)
        if not shows_label(self.config, label):
            log.info("`reports.labels` does not list %r, so the files are numbered and do not name it", label)
            names = {value: str(number) for number, value in enumerate(reports, 1)}
        pending = []
        for value, report in reports.items():
            selection = self.selection.narrowed(label, value)
            finish = report.copy if self.revision else partial(self._finished, report, selection)
            pending.append(Pending(value, selection, names[value], finish))
        return pending

    def _finished(self, report: Report, selection: Selection) -> Report:
        report = report | {"provider": self.provider}
        if self.issue:
            return self._archive.issue(report, selection, self.by, dry_run=self.dry_run)
        return self._archive.compared(report, selection)


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"


class Destination:
    """Checked before the work begins. `sources` are the files that must not be written over."""

    def __init__(
        self, path: Path | None, form: Format, options: Options, sources: Sequence[str | Path], *, is_folder: bool
    ) -> None:
        self._path = None if str(path) == "-" else path
        self._form = form
        self._options = replace(options, byte_order_mark=is_folder or self._path is not None)
        if options.font and form == Format.PDF:
            from monitor.reports.writers.pdf_type import check_font

            check_font(options.font)
        if is_folder:
            if str(path) == "-" or (path and path.exists() and not path.is_dir()):
                raise UsageError(f"with --split-by, -o names a folder, and {path} is not one")
        elif self._path:
            _check_file(self._path, sources)
        elif form in (Format.PDF, Format.XLSX) and sys.stdout.isatty():
            raise UsageError(f"a terminal cannot show {form}: name a file with -o")

    def write(self, report: Report) -> None:
        with progress("Writing") as tell:
            data = render(report, self._form, replace(self._options, progress=tell))
        self.put(data)

    def put(self, data: bytes) -> None:
        if self._path:
            write_whole(self._path, data)
            return
        try:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise AvailmonError(f"cannot write to standard output: {error.strerror}") from None

    def write_each(self, pending: Sequence[Pending]) -> None:
        """Prints each file's path and its label's value, for whatever sends them on."""
        folder, written = self._folder(), []
        try:
            with progress("Writing") as tell:
                for value, _, about, finish in pending:
                    report = finish()
                    path = folder / file_name(report, about, self._form.suffix)
                    write_whole(path, render(report, self._form, self._options))
                    written.append(f"{path}\t{plain(value)}\n")
                    tell(len(written), len(pending))
        finally:
            sys.stdout.buffer.write("".join(written).encode(errors="surrogateescape"))

    def send_each(self, pending: Sequence[Pending], delivery: "Delivery", *, keep_files: bool) -> None:
        """Prints a line for each recipient. One that fails does not stop the others."""
        from monitor.reports.delivery import Attachment

        folder, failed = self._folder() if keep_files else None, 0
        for value, selection, about, finish in pending:
            report = finish()
            name = file_name(report, about, self._form.suffix)
            content = cache(partial(render, report, self._form, self._options))
            if folder:
                write_whole(folder / name, content())
            outcomes = delivery.deliver(value, selection, report, Attachment(name, self._form.media_type, content))
            for outcome in outcomes:
                line = "\t".join([outcome.result, plain(value), name, outcome.address, outcome.cause]).rstrip()
                sys.stdout.buffer.write(f"{line}\n".encode(errors="replace"))
            sys.stdout.buffer.flush()
            failed += any(outcome.result == "failed" for outcome in outcomes)
        if failed:
            raise AvailmonError(
                f"{failed:,} of {len(pending):,} reports cannot be sent to all their recipients. "
                "Mend the cause and run the command again: it sends only what is missing"
            )

    def _folder(self) -> Path:
        folder = self._path or Path()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise AvailmonError(f"cannot make the folder {folder}: {error.strerror}") from None
        return folder


def _check_file(path: Path, sources: Sequence[str | Path]) -> None:
    if os.path.isdir(path):
        raise UsageError(f"-o: {path} is a folder: name a file, or use --split-by")
    if not os.path.isdir(path.parent):
        raise UsageError(f"-o: the folder {path.parent} does not exist")
    if os.path.isfile(path) and any(os.path.isfile(source) and path.samefile(source) for source in sources):
        raise UsageError(f"-o: the report is made from {path}, and would replace it")


def issued_list(ledger: Ledger, config: Config, period: Period | None, form: Format) -> bytes:
    if form not in (Format.JSON, Format.TABLE):
        raise UsageError("--list-issued gives a table or json")
    archive = Archive(ledger, config)
    listed = [
        {
            "period": each.period,
            "revision": each.number,
            "issued_at": utc_text(each.issued_at),
            "issued_by": each.issued_by,
            "filters": " ".join(selection_of(each).flags()),
            "sent_to": archive.recipients(each),
        }
        for each in archive.revisions(period)
    ]
    if form == Format.JSON:
        return msgspec.json.format(msgspec.json.encode(listed)) + b"\n"
    from monitor.reports.document.elements import Grid, Text
    from monitor.reports.writers.table_file import as_text

    lines = [[", ".join(cell) if isinstance(cell, list) else str(cell) for cell in each.values()] for each in listed]
    grid = Grid("lrllll", ("Period", "Revision", "Issued", "By", "Filters", "Sent to"), lines)
    return as_text([grid if lines else Text("No report has been issued.")]).encode()
