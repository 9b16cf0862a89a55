"""An SQLite ledger's files: that they are private, belong together, and are still the ones that were opened.

SQLite keeps recent commits in a journal, FILE-wal. It applies that to whatever file has the name, stops without a word
at a damaged commit, and goes on writing to a file that was deleted. So the ledger keeps a *mark* in two fields of
SQLite's header: a random number for the file, and a count of commits. Each commit puts that header in the journal, and
the marks there must follow on from the file's.

Only SQLite may open the file itself: closing any other handle on it would drop this process's locks.
"""

import fcntl
import os
import secrets
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from operator import eq
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.errors import AvailmonError
from monitor.ledger.checked import DamagedError

LOCK_WAIT = 15
_COUNT_WRAPS = 2**31
# From SQLite's file format: the journal's salts; a frame's page, salts, user_version and application_id.
_JOURNAL_HEADER, _FRAME = struct.Struct(">16x2I8x"), struct.Struct(">I4x2I8x60xi4xi")
_FRAME_HEADER_BYTES = 24
# Every process that has the ledger open holds a lock on this byte of FILE-shm.
_OPEN_BYTE = 128
_RESTORE = "`availmon ledger restore` puts a backup in its place"


class Mark(NamedTuple):
    file: int
    commits: int

    def ahead_of(self, other: "Mark") -> int:
        """By how many commits. Negative if it is behind."""
        return (self.commits - other.commits + _COUNT_WRAPS // 2) % _COUNT_WRAPS - _COUNT_WRAPS // 2


class LedgerFile:
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), Path(os.path.realpath(path))
        self.journal, self.shared_memory = (Path(f"{self.path}-{suffix}") for suffix in ("wal", "shm"))
        self.is_lost = False
        self._inode: int | None = None
        # Of the latest commit that this process knows to be there.
        self._known = Mark(0, 0)
        self._passed: object = None

    def connect(self, options: str = "mode=rw") -> sqlite3.Connection:
        """Never makes the file. Transactions are begun by hand: the driver would not begin one for a read."""
        address = f"{self.path.as_uri()}?{options}"
        return sqlite3.connect(address, LOCK_WAIT, isolation_level=None, check_same_thread=False, uri=True)

    def exists(self) -> bool:
        """False only where nothing is left of a ledger, so that a new one may be started."""
        has_journal = self.journal.exists()
        if not self.path.exists():
            if has_journal:
                raise AvailmonError(
                    f"the ledger {self.name} is gone, and its journal is still there. {_RESTORE}. To start an empty "
                    f"ledger instead, delete {self.journal}"
                )
            return False
        if not self.path.stat().st_size:
            raise AvailmonError(
                f"the ledger {self.name} is a file of 0 bytes. {_RESTORE}. To start an empty ledger instead, delete it"
            )
        return True

    def check_before_opening(self) -> None:
        self._inode = self.path.stat().st_ino
        stored, journalled = self._marks()
        if not _follow_on(stored, journalled):
            raise AvailmonError(
                f"the ledger {self.name} does not belong with the journal beside it, as when a backup is copied over "
                f"it. Stop every monitor, and delete {self.journal}; or use `availmon ledger restore`"
            )
        self._known = stored
        if journalled:
            # A connection that may write would discard the journal when it closes, and the damage with it.
            with closing(self.connect("mode=ro")) as connection:
                self._known = _mark_of(connection)
            # The last commit may have been cut short by a crash, and was then never acknowledged.
            if max(mark.ahead_of(self._known) for mark in journalled) > 1:
                raise DamagedError(f"commits in {self.journal.name} cannot be read", self.name)

    def check_in_place(self) -> None:
        """Raises unless every commit that this process knows of would be found by the next to open the ledger."""
        if self._inode is None:
            return
        known = self._known
        try:
            status = self.path.stat()
        except FileNotFoundError:
            raise self._lost("was deleted or moved") from None
        # This changes only when the journal is written back.
        state = (status.st_ino, status.st_size, status.st_mtime_ns, self._journal_header())
        if self._passed in (state, (state, known)):
            return
        if status.st_ino != self._inode or not status.st_size:
            raise self._lost("was replaced" if status.st_size else "was emptied")
        try:
            stored, journalled = self._marks()
        except sqlite3.DatabaseError:
            raise self._lost("was overwritten") from None
        if stored.file != known.file or not _follow_on(stored, journalled):
            raise self._lost("was overwritten")
        if journalled is not None:
            if max(mark.ahead_of(known) for mark in (stored, *journalled)) < 0:
                raise self._lost("lost its latest commits")
            self._passed = state if journalled else (state, known)

    @contextmanager
    def committing(self, connection: Connection) -> Iterator[None]:
        """Around a commit, which may be acknowledged only if this ends without an error."""
        commits = (connection.exec_driver_sql("PRAGMA user_version").scalar_one() + 1) % _COUNT_WRAPS
        connection.exec_driver_sql(f"PRAGMA user_version = {commits}")
        yield
        self._known = self._known._replace(commits=commits)
        self.check_in_place()

    def is_in_use(self) -> bool:
        """By another process. This one must not have it open."""
        try:
            with self.shared_memory.open("r+b") as shared:
                fcntl.lockf(shared, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _OPEN_BYTE)
        except FileNotFoundError:
            return False
        except BlockingIOError:
            return True
        return False

    def close_to_others(self) -> None:
        """Older releases made these readable by all. What the owner's group may do stays as it is."""
        for path in (self.path, self.journal, self.shared_memory):
            with suppress(OSError):
                path.chmod(path.stat().st_mode & 0o770)

    def denied(self) -> str | None:
        """Why this user cannot use it. SQLite blames the database, whatever the cause."""
        if self.path.exists() and not os.access(self.path, os.R_OK, effective_ids=True):
            return "this user may not read it: run the command as the user that owns it"
        if not os.access(self.path.parent, os.W_OK, effective_ids=True):
            return f"the folder {self.path.parent} is read-only, and even a reader needs to keep a journal there"
        return None

    def _lost(self, how: str) -> AvailmonError:
        self.is_lost = True
        return AvailmonError(f"the ledger {self.name} {how} while it was in use, so nothing more is stored. {_RESTORE}")

    def _marks(self) -> tuple[Mark, list[Mark] | None]:
        """The file's own, and the journal's in order. None if another process began the journal anew meanwhile."""
        header = self._journal_header()
        with closing(self.connect("immutable=1")) as connection:
            # While the journal is being written back, the header may count more pages than the file has.
            connection.execute("PRAGMA writable_schema = ON")
            stored, (page_bytes,) = _mark_of(connection), connection.execute("PRAGMA page_size").fetchone()
        journalled = self._journal_marks(page_bytes)
        return stored, journalled if header == self._journal_header() else None

    def _journal_header(self) -> bytes:
        try:
            with self.journal.open("rb", buffering=0) as journal:
                return journal.read(_JOURNAL_HEADER.size)
        except FileNotFoundError:
            return b""

    def _journal_marks(self, page_bytes: int) -> list[Mark]:
        marks = []
        with suppress(FileNotFoundError, struct.error), self.journal.open("rb", buffering=0) as journal:
            salts = _JOURNAL_HEADER.unpack(journal.read(_JOURNAL_HEADER.size))
            for offset in count(_JOURNAL_HEADER.size, _FRAME_HEADER_BYTES + page_bytes):
                page, *its_salts, commits, file = _FRAME.unpack(os.pread(journal.fileno(), _FRAME.size, offset))
                # Both salts differ in a frame from before the journal began anew. One alone is damage.
                if page == 1 and any(map(eq, salts, its_salts)):
                    marks.append(Mark(file, commits))
        return marks


def _follow_on(stored: Mark, journalled: list[Mark] | None) -> bool:
    """The file is as it was before the journal's first commit, or has some of those commits already."""
    if not journalled:
        return True
    first = journalled[0]
    return (
        first.file == stored.file and first.ahead_of(stored) <= 1 and max(m.ahead_of(stored) for m in journalled) >= 0
    )


def _mark_of(connection: sqlite3.Connection) -> Mark:
    return Mark(*(connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")))


def mark_as_new(connection: Connection) -> None:
    connection.exec_driver_sql(f"PRAGMA application_id = {secrets.randbits(31)}")


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """An empty file beside `path` that only this user can read. SQLite gives a journal the mode of its file."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            draft = Path(folder, "ledger")
            draft.touch(0o600)
            yield draft
            _sync(path.parent)
    except OSError as error:
        read_only = path.parent.is_dir() and not os.access(path.parent, os.W_OK, effective_ids=True)
        cause = f"the folder {path.parent} is read-only" if read_only else error.strerror
        raise AvailmonError(f"{path}: {cause}") from None


def _sync(folder: Path) -> None:
    """So that a file's new name outlasts a loss of power."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
