"""How to reach Kafka. The TLS and SASL keys are kafka-python's own."""

from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.config.values import Section, keyword

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "GSSAPI")
_CONSUMER_KEYS = {"topics", "group_id", "group_instance_id", "auto_offset_reset", "session_timeout_ms", "options"}
_OWN_SECTIONS = {"oauth", "schema_registry", "spool", "send_columns"}


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if "@" in url:
        raise ValueError("the address holds a login: give that under its own keys, so that no log shows it")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that begins with https:// or http://")
    return url


Url = Annotated[str, AfterValidator(_check_url)]


class OAuth(Section):
    """OAuth 2 client credentials, for the mechanism OAUTHBEARER."""

    token_url: Url
    client_id: str = Field(min_length=1)
    client_secret: SecretStr
    scope: str | None = None
    extensions: dict[
        Annotated[str, Field(pattern=r"^[A-Za-z]+$")], Annotated[str, Field(pattern=r"^[\x20-\x7e]+$")]
    ] = Field(default_factory=dict, description="SASL extensions that the broker asks for, such as logicalCluster.")
    ssl_cafile: str | None = None


class SchemaRegistry(Section):
    """Just its address, or `url` with a login."""

    url: Url
    username: str | None = None
    password: SecretStr | None = None
    ssl_cafile: str | None = None
    ssl_certfile: str | None = None
    ssl_keyfile: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_url(cls, given: Any) -> Any:
        return {"url": given} if isinstance(given, str) else given


class Spool(Section):
    """Where `availmon run --role collect` keeps records until Kafka has them."""

    file: str = Field(default="availmon-spool.db", min_length=1, description="Relative to the working folder.")
    max_megabytes: int = Field(default=1_000, ge=1)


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
    oauth: OAuth | None = None

    schema_registry: SchemaRegistry | None = None
    spool: Spool = Field(default_factory=Spool)
    send_columns: bool = Field(default=False, description="The role `collect` sends messages in columns.")

    # Any other setting of kafka-python's consumer.
    options: dict[str, int | bool | str] = Field(default_factory=dict)

    def client_settings(self) -> dict[str, Any]:
        """Keyword arguments for any kafka-python client, before its TLS and its login are set up."""
        settings = {
            key: value.get_secret_value() if isinstance(value, SecretStr) else value
            for key, value in self
            if key not in _CONSUMER_KEYS | _OWN_SECTIONS and value is not None
        }
        settings["bootstrap_servers"] = list(self.bootstrap_servers)
        if self.api_version:
            settings["api_version"] = tuple(map(int, self.api_version.split(".")))
        return settings
