"""Who may use the HTTP API and the pages."""

from typing import Annotated

from pydantic import BeforeValidator, Field, SecretStr

from monitor.config.values import Section, as_list


class Http(Section):
    write_token: SecretStr | None = Field(default=None, min_length=1)
    read_token: SecretStr | None = Field(default=None, min_length=1)
    # Names under which a proxy reaches a monitor that listens on loopback.
    hosts: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
