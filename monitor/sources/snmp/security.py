"""The message around a request: a community, or SNMPv3's user-based security (RFC 3414).

pysnmp signs, checks and encrypts. Its whole engine is not used: one for each device would cost a megabyte, and a
shared one mixes up the clocks of devices that were cloned with one engine id.
"""

import hmac
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol

from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import univ
from pysnmp.entity import config as usm
from pysnmp.proto.api import v2c
from pysnmp.proto.error import ProtocolError
from pysnmp.proto.mpmod.rfc3412 import ScopedPDU, SNMPv3Message
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from monitor.config.snmp import Auth, Device, Privacy

AUTH_PROTOCOLS = {
    "md5": usm.USM_AUTH_HMAC96_MD5,
    "sha": usm.USM_AUTH_HMAC96_SHA,
    "sha224": usm.USM_AUTH_HMAC128_SHA224,
    "sha256": usm.USM_AUTH_HMAC192_SHA256,
    "sha384": usm.USM_AUTH_HMAC256_SHA384,
    "sha512": usm.USM_AUTH_HMAC384_SHA512,
}
PRIVACY_PROTOCOLS = {
    "des": usm.USM_PRIV_CBC56_DES,
    "aes": usm.USM_PRIV_CFB128_AES,
    "aes192": usm.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": usm.USM_PRIV_CFB256_AES_BLUMENTHAL,
    "aes192c": usm.USM_PRIV_CFB192_AES,
    "aes256c": usm.USM_PRIV_CFB256_AES,
}
SIGNED, ENCRYPTED, REPORTABLE = 1, 2, 4
LARGEST_DATAGRAM = 65_507
_USER_BASED = 3
_NOT_IN_TIME_WINDOW, _UNKNOWN_ENGINE_ID = (f"1.3.6.1.6.3.15.1.1.{number}.0" for number in (2, 4))

Values = dict[str, Any]


class NotBelievedError(Exception):
    """Its text says why, and holds no secret."""


class AskAgainError(Exception):
    """The agent has told its engine id or its time, which the request must carry."""


class Security(Protocol):
    def wrap(self, request: Any, number: int) -> bytes: ...

    def unwrap(self, data: bytes, number: int) -> Any | None:
        """The answer to the request with that number. None if it answers another."""


def security_of(device: Device) -> Security:
    return _Community(device.community.get_secret_value().encode()) if device.community else _User(device)


def values_of(bindings: Sequence[tuple[Any, Any]]) -> Values:
    """Numbers, bytes, or the text of an OID. An instance that the agent lacks is left out."""
    values: Values = {}
    for oid, value in bindings:
        if isinstance(value, univ.Integer):
            values[str(oid)] = int(value)
        elif isinstance(value, univ.ObjectIdentifier):
            values[str(oid)] = str(value)
        elif isinstance(value, univ.OctetString) and not isinstance(value, univ.Null):
            values[str(oid)] = bytes(value)
    return values


class _Community:
    def __init__(self, community: bytes) -> None:
        self._community = community

    def wrap(self, request: Any, number: int) -> bytes:
        message = v2c.Message()
        v2c.apiMessage.set_defaults(message)
        v2c.apiMessage.set_community(message, self._community)
        v2c.apiMessage.set_pdu(message, request)
        return encoder.encode(message)

    def unwrap(self, data: bytes, number: int) -> Any | None:
        message = decoder.decode(data, asn1Spec=v2c.Message())[0]
        if not hmac.compare_digest(bytes(v2c.apiMessage.get_community(message)), self._community):
            raise NotBelievedError("its answer has another community")
        answer = v2c.apiMessage.get_pdu(message)
        return answer if answer["request-id"] == number else None


class _User:
    """An answer must bear its request's random number under the signature, so an old one cannot be played again."""

    def __init__(self, device: Device) -> None:
        self._user, self._auth, self._privacy = (device.user or "").encode(), device.auth, device.privacy
        self._level = SIGNED * bool(device.auth) | ENCRYPTED * bool(device.privacy)
        self._signer = device.auth and usm.AUTH_SERVICES[AUTH_PROTOCOLS[device.auth.protocol]]
        self._cipher = device.privacy and usm.PRIV_SERVICES[PRIVACY_PROTOCOLS[device.privacy.protocol]]
        self._engine_id, self._boots, self._started = b"", 0, time.monotonic()
        self._auth_key = self._privacy_key = None

    def wrap(self, request: Any, number: int) -> bytes:
        """Until the engine id is known, it is an empty request that asks for it."""
        level, clock = self._level if self._engine_id else 0, (self._boots, int(time.monotonic() - self._started))
        if not self._engine_id:
            request = v2c.GetRequestPDU()
            v2c.apiPDU.set_defaults(request)
        scoped = _filled(ScopedPDU(), self._engine_id, b"")
        scoped["data"].setComponentByType(request.tagSet, request)
        message, salt = SNMPv3Message(), b""
        message["msgVersion"] = 3
        _filled(message["msgGlobalData"], number, LARGEST_DATAGRAM, bytes([level | REPORTABLE]), _USER_BASED)
        if self._cipher and level:
            encrypted, salt = self._cipher.encrypt_data(self._privacy_key, (*clock, None), encoder.encode(scoped))
            message["msgData"]["encryptedPDU"] = bytes(encrypted)
        else:
            message["msgData"]["plaintext"] = scoped
        blank = bytes(self._signer.digest_length) if self._signer and level else b""
        user = self._user if self._engine_id else b""
        parameters = _filled(UsmSecurityParameters(), self._engine_id, *clock, user, blank, bytes(salt))
        message["msgSecurityParameters"] = encoder.encode(parameters)
        data = encoder.encode(message)
        return self._signer.authenticate_outgoing_message(self._auth_key, data) if self._signer and level else data

    def unwrap(self, data: bytes, number: int) -> Any | None:
        message = decoder.decode(data, asn1Spec=SNMPv3Message())[0]
        if message["msgGlobalData"]["msgID"] != number:
            return None
        parameters = decoder.decode(bytes(message["msgSecurityParameters"]), asn1Spec=UsmSecurityParameters())[0]
        engine_id, boots, seconds, user, signature, salt = parameters.values()
        level = bytes(message["msgGlobalData"]["msgFlags"])[0] & (SIGNED | ENCRYPTED)
        if level & SIGNED:
            self._check_signature(data, signature)
        if level & ENCRYPTED and self._cipher:
            plain = self._cipher.decrypt_data(self._privacy_key, (boots, seconds, salt), message["msgData"][1])
            scoped = decoder.decode(plain, asn1Spec=ScopedPDU())[0]
        else:
            scoped = message["msgData"]["plaintext"]
        answer = scoped["data"].getComponent()
        if answer.tagSet == v2c.ReportPDU.tagSet:
            # Anyone could send a report, but it can only make the next request fail.
            if not values_of(v2c.apiPDU.get_varbinds(answer)).keys() & {_NOT_IN_TIME_WINDOW, _UNKNOWN_ENGINE_ID}:
                raise NotBelievedError("it does not accept the user, the passwords or the protocols")
            self._learn(bytes(engine_id), int(boots), int(seconds))
            raise AskAgainError
        if (level, bytes(engine_id), bytes(user)) != (self._level, self._engine_id, self._user) or not self._engine_id:
            raise NotBelievedError("its answer is not signed and encrypted with the device's passwords")
        self._learn(self._engine_id, int(boots), int(seconds))
        return answer

    def _check_signature(self, data: bytes, signature: Any) -> None:
        try:
            if not (self._signer and self._auth_key):
                raise ProtocolError
            self._signer.authenticate_incoming_message(self._auth_key, signature, data)
        except ProtocolError:
            raise NotBelievedError("its answer is not signed with the device's passwords") from None

    def _learn(self, engine_id: bytes, boots: int, seconds: int) -> None:
        self._boots, self._started = boots, time.monotonic() - seconds
        if engine_id == self._engine_id:
            return
        self._engine_id = engine_id
        if self._auth and self._signer:
            engine, protocol = univ.OctetString(engine_id), AUTH_PROTOCOLS[self._auth.protocol]
            self._auth_key = self._signer.localize_key(_master_key(self._auth, self._auth), engine)
            if self._privacy and self._cipher:
                self._privacy_key = self._cipher.localize_key(protocol, _master_key(self._auth, self._privacy), engine)


@lru_cache(maxsize=1_024)
def _master_key(auth: Auth, key: Auth | Privacy) -> Any:
    """It hashes a megabyte, and most devices share their passwords."""
    return usm.AUTH_SERVICES[AUTH_PROTOCOLS[auth.protocol]].hash_passphrase(key.password.get_secret_value().encode())


def _filled(sequence: Any, *values: object) -> Any:
    for place, value in enumerate(values):
        sequence.setComponentByPosition(place, value)
    return sequence
