"""Makes kafka-python's consumer, and says why when it cannot."""

import logging
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer
from kafka.net.compat import KafkaNetClient

from monitor.config.kafka import Kafka
from monitor.errors import UsageError
from monitor.sources.kafka.reads import widen_reads

_TUNING = {
    # Fewer, larger fetches cost far less, and a tenth of a second is all that they delay a record.
    "fetch_min_bytes": 256 * 1024,
    "fetch_max_wait_ms": 100,
    "fetch_max_bytes": 16 * 1024 * 1024,
    "max_partition_fetch_bytes": 2 * 1024 * 1024,
    "max_poll_records": 5_000,
    "bootstrap_timeout_ms": 3_000,
    "reconnect_backoff_max_ms": 2_000,
    "metadata_max_age_ms": 30_000,
    "metrics_enabled": False,
}
# Exactness rests on these.
_FIXED = {"enable_auto_commit": False, "key_deserializer": None, "value_deserializer": None}


class _LastError(logging.Handler):
    """The library logs every retry, and only there names a cause such as a refused certificate."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


_last_error = _LastError(logging.ERROR)
logging.getLogger("kafka").addHandler(_last_error)
logging.getLogger("kafka").setLevel(logging.ERROR)
logging.getLogger("kafka").propagate = False


def cause_of(error: Exception) -> str:
    logged, _last_error.text = _last_error.text, ""
    return (str(error) or type(error).__name__) + (f" ({logged})" if logged else "")


def consumer_settings(kafka: Kafka) -> dict[str, Any]:
    for key in kafka.options:
        if key in _FIXED or key not in KafkaConsumer.DEFAULT_CONFIG:
            cause = "cannot be changed" if key in _FIXED else "is no setting of kafka-python's consumer"
            raise UsageError(f"kafka.options: `{key}` {cause}")
    for key in ("ssl_cafile", "ssl_certfile", "ssl_keyfile", "ssl_crlfile"):
        if (name := getattr(kafka, key)) and not Path(name).is_file():
            raise UsageError(f"kafka.{key}: there is no file {name}")
    group = {
        "group_id": kafka.group_id,
        "group_instance_id": kafka.group_instance_id,
        "auto_offset_reset": kafka.auto_offset_reset,
        "session_timeout_ms": kafka.session_timeout_ms,
        "heartbeat_interval_ms": min(1_000, kafka.session_timeout_ms // 3),
    }
    options = {key: _typed(value, KafkaConsumer.DEFAULT_CONFIG[key]) for key, value in kafka.options.items()}
    return _TUNING | kafka.client_settings() | group | options | _FIXED


def _typed(value: int | bool | str, default: object) -> object:
    """The configuration keeps scalars as they were typed."""
    if not isinstance(value, str) or isinstance(default, str):
        return value
    return int(value) if value.isdecimal() else {"true": True, "false": False}.get(value.lower(), value)


def connect(settings: dict[str, Any]) -> KafkaConsumer:
    widen_reads()
    clients: list[KafkaNetClient] = []

    def client(**given: Any) -> KafkaNetClient:
        clients.append(KafkaNetClient(**given))
        return clients[-1]

    try:
        return KafkaConsumer(**settings, kafka_client=client)
    except BaseException:
        # A constructor that fails leaves its network thread running.
        for each in clients:
            each.close()
        raise
