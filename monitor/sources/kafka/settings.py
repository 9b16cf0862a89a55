"""From the `kafka` section to kafka-python's keyword arguments. A key that cannot work raises UsageError."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from kafka import KafkaConsumer

from monitor.config.kafka import Kafka
from monitor.errors import UsageError
from monitor.sources.kafka.oauth import ClientCredentials
from monitor.sources.kafka.tls import tls_context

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
_FIXED = {
    "enable_auto_commit": False,
    "key_deserializer": None,
    "value_deserializer": None,
    "isolation_level": "read_committed",
    "allow_auto_create_topics": False,
}
_PASSWORD_KEYS = ("sasl_plain_username", "sasl_plain_password")
_NEEDED_KEYS = {
    "PLAIN": _PASSWORD_KEYS,
    "SCRAM-SHA-256": _PASSWORD_KEYS,
    "SCRAM-SHA-512": _PASSWORD_KEYS,
    "OAUTHBEARER": ("oauth",),
}


def client_settings(kafka: Kafka, options: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """For any client. It reads the certificates, so a client that is made later has the renewed ones."""
    settings = kafka.client_settings() | dict(options or {})
    protocol = settings["security_protocol"]
    given = [key for key, value in (settings | {"oauth": kafka.oauth}).items() if value]
    for key in given:
        if key.startswith("ssl_") and "SSL" not in protocol:
            raise UsageError(f"kafka.{key}: it needs `security_protocol` SSL or SASL_SSL, and that is {protocol}")
        if key.startswith(("sasl_", "oauth")) and "SASL" not in protocol:
            needs = "it needs `security_protocol` SASL_SSL or SASL_PLAINTEXT"
            raise UsageError(f"kafka.{key}: {needs}, and that is {protocol}")
    if "SSL" in protocol:
        settings["ssl_context"] = tls_context("kafka", settings)
    if "SASL" in protocol:
        _check_login(settings.get("sasl_mechanism"), given)
    if kafka.oauth:
        settings["sasl_oauth_token_provider"] = ClientCredentials(kafka.oauth)
    return settings


def _check_login(mechanism: str | None, given: list[str]) -> None:
    if mechanism is None:
        raise UsageError("kafka.sasl_mechanism: SASL needs one, such as SCRAM-SHA-512")
    for key in _NEEDED_KEYS.get(mechanism, ()):
        if key not in given:
            raise UsageError(f"kafka.{key}: the mechanism {mechanism} needs it")
    if "oauth" in given and mechanism != "OAUTHBEARER":
        raise UsageError(f"kafka.oauth: it needs `sasl_mechanism` OAUTHBEARER, and that is {mechanism}")
    if mechanism == "GSSAPI":
        try:
            import_module("gssapi")
        except (ImportError, OSError):
            raise UsageError(
                "kafka.sasl_mechanism: GSSAPI needs the Python package gssapi, which is built against the system's "
                "Kerberos libraries: pip install '.[kerberos]'"
            ) from None


def consumer_settings(kafka: Kafka) -> dict[str, Any]:
    options = {}
    for key, value in kafka.options.items():
        if key not in KafkaConsumer.DEFAULT_CONFIG:
            raise UsageError(f"kafka.options: `{key}` is no setting of kafka-python's consumer")
        options[key] = _typed(value, KafkaConsumer.DEFAULT_CONFIG[key])
        if key in _FIXED and options[key] != _FIXED[key]:
            raise UsageError(f"kafka.options: `{key}` cannot be changed")
    group = {
        "group_id": kafka.group_id,
        "group_instance_id": kafka.group_instance_id,
        "auto_offset_reset": kafka.auto_offset_reset,
        "session_timeout_ms": kafka.session_timeout_ms,
        "heartbeat_interval_ms": min(1_000, kafka.session_timeout_ms // 3),
    }
    return _TUNING | group | client_settings(kafka, options) | _FIXED


def _typed(value: int | bool | str, default: object) -> object:
    """The configuration keeps scalars as they were typed."""
    if not isinstance(value, str) or isinstance(default, str):
        return value
    return int(value) if value.isdecimal() else {"true": True, "false": False}.get(value.lower(), value)
