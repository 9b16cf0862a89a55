"""Where simulated records go: a file, the monitor's HTTP API, or a Kafka topic."""

import itertools
import json
import logging
import time
import urllib.parse
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, BinaryIO, Protocol

import msgspec

from monitor.errors import AvailmonError, UsageError
from monitor.parsing.in_columns import in_columns
from monitor.simulator.circuits import Record

log = logging.getLogger(__name__)

_RECORDS_PATH = "/api/v1/records"
_LARGE_BATCH = 20_000
_MOST_ANSWER_BYTES = 8 * 1024 * 1024
# With more, a message in columns could pass the limit on a line.
_MOST_IN_COLUMNS = 5_000

Encode = Callable[[list[Record]], bytes]
as_rows: Encode = msgspec.json.Encoder().encode_lines


def as_columns(records: list[Record]) -> bytes:
    return as_rows([message for some in batches(records, _MOST_IN_COLUMNS) for message in in_columns(some)])


class Sink(Protocol):
    def send(self, records: Iterable[Record]) -> int:
        """Deliver the records, and say how many there were."""

    def close(self) -> None: ...


def batches(records: Iterable[Record], size: int) -> Iterator[list[Record]]:
    remaining = iter(records)
    while batch := list(itertools.islice(remaining, size)):
        yield batch


class FileSink:
    def __init__(self, file: BinaryIO, name: str, encode: Encode = as_rows) -> None:
        self._encode = encode
        self._file = file
        self._name = name

    def send(self, records: Iterable[Record]) -> int:
        count = 0
        try:
            for batch in batches(records, _LARGE_BATCH):
                self._file.write(self._encode(batch))
                count += len(batch)
            self._file.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise AvailmonError(f"cannot write {self._name}: {error.strerror}") from error
        return count

    def close(self) -> None:
        self._file.close()


class HttpSink:
    """Posts to a monitor. Sending twice is harmless, so it tries again for `patience` seconds while one is away."""

    def __init__(self, url: str, token: str | None, patience: float, encode: Encode = as_rows) -> None:
        self._encode = encode
        parts = urllib.parse.urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.netloc:
            raise UsageError(f"{url!r} is not an address such as http://127.0.0.1:9827")
        self._url = url.rstrip("/").removesuffix(_RECORDS_PATH) + _RECORDS_PATH
        self._headers = {"Content-Type": "application/x-ndjson"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._patience = patience

    def send(self, records: Iterable[Record]) -> int:
        count = 0
        for batch in batches(records, _LARGE_BATCH):
            answer = self._post(self._encode(batch))
            if answer.get("rejected"):
                log.warning("the monitor rejected %s records; `availmon rejects list` says why", answer["rejected"])
            count += len(batch)
        return count

    def close(self) -> None:
        """Every request has its own connection."""

    def _post(self, body: bytes) -> dict[str, Any]:
        # httpx is slow to import, and the other sinks need none of it.
        from monitor.http_client import HttpError, request

        deadline = time.monotonic() + self._patience
        waiting = False
        while True:
            try:
                status, answer = request(self._url, body, self._headers, seconds=60, most_bytes=_MOST_ANSWER_BYTES)
                if status < 300:
                    return json.loads(answer)
                cause = f"it answered {status} {answer[:500].decode(errors='replace').strip()}"
                if status < 500:
                    hint = "; give its write token with --token" if status == 401 else ""
                    raise AvailmonError(f"{self._url} refused the records: {cause}{hint}")
            except HttpError as error:
                cause = str(error)
            except ValueError as error:
                raise AvailmonError(f"{self._url} did not answer in JSON: is it a monitor?") from error
            if time.monotonic() >= deadline:
                raise AvailmonError(f"cannot send to {self._url}: {cause}")
            if not waiting:
                log.warning("waiting for %s: %s", self._url, cause)
                waiting = True
            time.sleep(0.5)


class KafkaSink:
    """Messages have no key: the monitor takes any record on any partition."""

    def __init__(
        self, settings: Mapping[str, Any], topic: str, batch: int, patience: float, encode: Encode = as_rows
    ) -> None:
        from kafka import KafkaProducer
        from kafka.errors import KafkaError

        self._place = f"topic {topic} at {', '.join(settings['bootstrap_servers'])}"
        self._topic = topic
        self._batch = batch
        self._encode = encode
        wait_ms = max(1_000, int(patience * 1_000))
        try:
            self._producer = KafkaProducer(
                **{"bootstrap_timeout_ms": wait_ms, "max_block_ms": wait_ms, "linger_ms": 5, **settings}
            )
        except KafkaError as error:
            raise AvailmonError(f"cannot reach {self._place}: {error}") from error

    def send(self, records: Iterable[Record]) -> int:
        from kafka.errors import KafkaError

        count = 0
        try:
            # Waiting after each group bounds the memory that a slow broker can cost.
            for group in batches(records, _LARGE_BATCH):
                receipts = [self._producer.send(self._topic, self._encode(b)) for b in batches(group, self._batch)]
                self._producer.flush()
                for receipt in receipts:
                    receipt.get()
                count += len(group)
        except KafkaError as error:
            raise AvailmonError(f"cannot send to {self._place}: {error}") from error
        return count

    def close(self) -> None:
        self._producer.close()
