"""Takes traps and informs from the configured devices, and answers the informs."""

import hmac
import time
from collections.abc import Callable, Sequence
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pyasn1.type import univ
from pysnmp.carrier.base import AbstractTransportDispatcher
from pysnmp.entity import config as usm
from pysnmp.entity.engine import SnmpEngine
from pysnmp.entity.rfc3413.ntfrcv import NotificationReceiver
from pysnmp.proto import api
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message
from pysnmp.proto.proxy.rfc2576 import v1_to_v2
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from monitor.config.snmp import Device
from monitor.sources.snmp.security import (
    AUTH_PROTOCOLS,
    PRIVACY_PROTOCOLS,
    REPORTABLE,
    SIGNED,
    Values,
    values_of,
)

_V1, _V2C, _V3 = 0, 1, 3
_UDP = (1, 3, 6, 1, 6, 1, 1)
# Seconds since 2020 serve as the count of our starts, which must only ever grow.
_EPOCH_OF_STARTS = 1_577_836_800

Reply = Callable[[bytes], None]


class RefusedError(Exception):
    """Its text says why, and holds no secret."""


class Decoder:
    def __init__(self, engine_id: str) -> None:
        self._engine_id = bytes.fromhex(engine_id)
        self._starts = int(time.time()) - _EPOCH_OF_STARTS
        self._engines: dict[object, _Engine] = {}

    def decode(self, data: bytes, devices: Sequence[Device], reply: Reply) -> tuple[Device, Values] | None:
        """`devices` are those at the sender's address. None for a step of SNMPv3's greeting. Raises RefusedError."""
        try:
            version = int(api.decodeMessageVersion(data))
            if version == _V3:
                return self._decode_v3(data, devices, reply)
            return _decode_with_community(data, version, devices, reply)
        except RefusedError:
            raise
        except Exception:
            # The decoder's errors are of many types, and their text may quote a community.
            raise RefusedError("it is not a trap or an inform") from None

    def _decode_v3(self, data: bytes, devices: Sequence[Device], reply: Reply) -> tuple[Device, Values] | None:
        message = decoder.decode(data, asn1Spec=SNMPv3Message())[0]
        security = decoder.decode(bytes(message["msgSecurityParameters"]), asn1Spec=UsmSecurityParameters())[0]
        user, engine_id = bytes(security["msgUserName"]), bytes(security["msgAuthoritativeEngineId"])
        fitting = [each for each in devices if each.user and user in (b"", each.user.encode())]
        device = _only(fitting if user else fitting[:1], "SNMPv3 user")
        key = (device.user, device.auth, device.privacy)
        if key not in self._engines:
            self._engines[key] = _Engine(device, self._engine_id, self._starts)
        flags = bytes(message["msgGlobalData"]["msgFlags"])[0]
        # pysnmp would take a message that is not signed at all from a user who has passwords.
        if user and device.auth and not flags & SIGNED:
            raise RefusedError("it is not signed, and the device has `auth`")
        is_trap = not flags & REPORTABLE
        values, failure = self._engines[key].receive(data, engine_id if is_trap else None, reply)
        if values is not None and user:
            return device, values
        if not is_trap and (not user or "not in window" in failure):
            return None
        if not is_trap and engine_id != self._engine_id:
            raise RefusedError("the inform is for another engine id than `snmp.engine_id`")
        raise RefusedError(f"it fails SNMPv3's checks against the device's passwords ({failure or 'not accepted'})")


def _only(devices: Sequence[Device], credential: str) -> Device:
    if not devices:
        raise RefusedError(f"its {credential} is not the device's")
    if len(devices) > 1:
        raise RefusedError(f"several devices have that address and {credential}")
    return devices[0]


def _decode_with_community(data: bytes, version: int, devices: Sequence[Device], reply: Reply) -> tuple[Device, Values]:
    protocol = api.PROTOCOL_MODULES[version]
    message = decoder.decode(data, asn1Spec=protocol.Message())[0]
    community = bytes(protocol.apiMessage.get_community(message))
    device = _only([each for each in devices if _has_community(each, community)], "community")
    pdu = protocol.apiMessage.get_pdu(message)
    if version == _V1 and pdu.isSameTypeWith(protocol.TrapPDU()):
        pdu = v1_to_v2(pdu)
    elif version == _V2C and pdu.isSameTypeWith(protocol.InformRequestPDU()):
        response = protocol.apiMessage.get_response(message)
        protocol.apiPDU.set_varbinds(protocol.apiMessage.get_pdu(response), protocol.apiPDU.get_varbinds(pdu))
        reply(encoder.encode(response))
    elif not (version == _V2C and pdu.isSameTypeWith(protocol.SNMPv2TrapPDU())):
        raise RefusedError("it is not a trap or an inform")
    return device, values_of(api.v2c.apiPDU.get_varbinds(pdu))


def _has_community(device: Device, community: bytes) -> bool:
    secret = device.trap_community or device.community
    return secret is not None and hmac.compare_digest(secret.get_secret_value().encode(), community)


class _Replies(AbstractTransportDispatcher):  # type: ignore[misc]
    """Stands in for pysnmp's own sockets."""

    reply: Reply

    def send_message(self, message: bytes, *_: object) -> None:
        self.reply(message)


class _Engine:
    """SNMPv3 for one user. Devices may have the same user with other passwords, so they cannot share one."""

    _MOST_SENDERS = 10_000

    def __init__(self, device: Device, engine_id: bytes, starts: int) -> None:
        self._device = device
        self._engine = engine = SnmpEngine()
        # Given to the constructor, the id would make pysnmp keep its count of starts in the temporary folder.
        own_id, boots = engine.get_mib_builder().import_symbols(
            "__SNMP-FRAMEWORK-MIB", "snmpEngineID", "snmpEngineBoots"
        )
        own_id.syntax = engine.snmpEngineID = own_id.syntax.clone(engine_id)
        boots.syntax = boots.syntax.clone(starts)
        self._replies = _Replies()
        engine.register_transport_dispatcher(self._replies)
        engine.observer.register_observer(self._failed, "rfc3412.prepareDataElements:sm-failure")
        NotificationReceiver(engine, self._notified)
        self._senders: set[bytes] = set()
        self._values: Values | None = None
        self._failure = ""
        self._add_user(None)

    def receive(self, data: bytes, sender_id: bytes | None, reply: Reply) -> tuple[Values | None, str]:
        """A trap is signed with keys made for its sender's engine id, and an inform with keys made for ours."""
        is_new = sender_id is not None and sender_id not in self._senders and len(self._senders) < self._MOST_SENDERS
        if is_new:
            self._add_user(sender_id)
        self._values, self._failure, self._replies.reply = None, "", reply
        try:
            self._replies.handle_timer_tick(time.time())
            self._engine.message_dispatcher.receive_message(self._engine, _UDP, ("", 0), data)
        finally:
            if is_new and sender_id is not None and self._values is not None:
                self._senders.add(sender_id)
            elif is_new:
                usm.delete_v3_user(self._engine, self._device.user, univ.OctetString(sender_id))
        return self._values, self._failure

    def _add_user(self, engine_id: bytes | None) -> None:
        auth, privacy = self._device.auth, self._device.privacy
        usm.add_v3_user(
            self._engine,
            self._device.user,
            AUTH_PROTOCOLS[auth.protocol] if auth else usm.USM_AUTH_NONE,
            auth.password.get_secret_value().encode() if auth else None,
            PRIVACY_PROTOCOLS[privacy.protocol] if privacy else usm.USM_PRIV_NONE,
            privacy.password.get_secret_value().encode() if privacy else None,
            None if engine_id is None else univ.OctetString(engine_id),
        )

    def _notified(self, _engine: Any, _state: Any, _id: Any, _context: Any, bindings: Any, _data: Any) -> None:
        self._values = values_of(bindings)

    def _failed(self, _engine: Any, _point: str, details: dict[str, Any], _data: Any) -> None:
        self._failure = str(details["statusInformation"].get("errorIndication", "")).lower()
