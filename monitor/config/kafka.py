"""How to reach Kafka. The TLS and SASL keys are kafka-python's own."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SecretStr

from monitor.config.values import Section, keyword

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI")
_CONSUMER_KEYS = {"topics", "group_id", "group_instance_id", "auto_offset_reset", "session_timeout_ms", "options"}


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


class Kafka(Section):
    bootstrap_servers: Annotated[tuple[str, ...], BeforeValidator(_split)] = Field(
        default=("localhost:9092",), min_length=1
    )
    topics: Annotated[
        tuple[Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")], ...], BeforeValidator(_split)
    ] = Field(default=("errors", "oam"), min_length=1)
    group_id: str = Field(default="availmon", min_length=1)
    group_instance_id: str | None = None
    auto_offset_reset: Literal["earliest", "latest"] = "earliest"
    session_timeout_ms: int = Field(default=10_000, ge=100)
    client_id: str = "availmon"
    api_version: Annotated[str, Field(pattern=r"^\d+(\.\d+)+$")] | None = None

    security_protocol: Annotated[str, keyword(*_PROTOCOLS)] = "PLAINTEXT"
    ssl_cafile: str | None = None
    ssl_certfile: str | None = None
    ssl_keyfile: str | None = None
    ssl_crlfile: str | None = None
    ssl_password: SecretStr | None = None
    ssl_check_hostname: bool | None = None
    ssl_ciphers: str | None = None
    sasl_mechanism: Annotated[str, keyword(*_MECHANISMS)] | None = None
    sasl_plain_username: str | None = None
    sasl_plain_password: SecretStr | None = None
    sasl_kerberos_service_name: str | None = None
    sasl_kerberos_domain_name: str | None = None

    # Any other setting of kafka-python's consumer.
    options: dict[str, int | bool | str] = Field(default_factory=dict)

    def client_settings(self) -> dict[str, Any]:
        """Keyword arguments for any kafka-python client."""
        settings = {
            key: value.get_secret_value() if isinstance(value, SecretStr) else value
            for key, value in self
            if key not in _CONSUMER_KEYS and value is not None
        }
        settings["bootstrap_servers"] = list(self.bootstrap_servers)
        if self.api_version:
            settings["api_version"] = tuple(map(int, self.api_version.split(".")))
        return settings
