"""TLS for the brokers and the services beside them. kafka-python's own set-up knows no revocation list or ciphers."""

import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from monitor.errors import UsageError


def tls_context(section: str, settings: Mapping[str, Any]) -> ssl.SSLContext:
    """From the `ssl_` keys of a section of the configuration. Raises UsageError for one that cannot work."""
    for key in ("ssl_cafile", "ssl_certfile", "ssl_keyfile", "ssl_crlfile"):
        if (name := settings.get(key)) and not Path(name).is_file():
            raise UsageError(f"{section}.{key}: there is no file {name}")

    @contextmanager
    def using(key: str, wanted: str) -> Iterator[None]:
        try:
            yield
        except ssl.SSLError:
            raise UsageError(f"{section}.{key}: {settings[key]} is not {wanted}") from None
        except OSError as error:
            raise UsageError(f"{section}.{key}: cannot read {settings[key]}: {error.strerror}") from None

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.check_hostname = settings.get("ssl_check_hostname") is not False
    if settings.get("ssl_cafile"):
        with using("ssl_cafile", "a certificate in PEM format"):
            context.load_verify_locations(settings["ssl_cafile"])
    else:
        context.load_default_certs()

    if settings.get("ssl_certfile"):
        with using("ssl_certfile", "a certificate in PEM format whose key is given, with the right `ssl_password`"):
            # Given no password at all, OpenSSL would ask for one at the terminal.
            password = settings.get("ssl_password") or ""
            context.load_cert_chain(settings["ssl_certfile"], settings.get("ssl_keyfile") or None, password)
    elif settings.get("ssl_keyfile"):
        raise UsageError(f"{section}.ssl_keyfile: a key needs its certificate, in `ssl_certfile`")

    if settings.get("ssl_crlfile"):
        with using("ssl_crlfile", "a revocation list in PEM format"):
            context.load_verify_locations(settings["ssl_crlfile"])
            if not context.cert_store_stats()["crl"]:
                raise ssl.SSLError
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF

    if settings.get("ssl_ciphers"):
        with using("ssl_ciphers", "a list of OpenSSL's ciphers for TLS 1.2, such as ECDHE+AESGCM"):
            context.set_ciphers(settings["ssl_ciphers"])
    return context
