"""A certificate authority for one test run."""

import datetime
import ipaddress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID

_DAY = datetime.timedelta(days=1)
_PEM = serialization.Encoding.PEM


def _name(text):
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


class Authority:
    def __init__(self, folder, name="authority"):
        self._folder, self._name, self._issued = Path(folder), name, {}
        self._now = datetime.datetime.now(datetime.UTC)
        self._key = ec.generate_private_key(ec.SECP256R1())
        certificate = self._certificate(name, self._key, x509.BasicConstraints(ca=True, path_length=None))
        self.file = self._write(f"{name}.pem", certificate.public_bytes(_PEM))

    def _write(self, name, data):
        (self._folder / name).write_bytes(data)
        return str(self._folder / name)

    def _certificate(self, name, key, extension):
        builder = x509.CertificateBuilder(
            issuer_name=_name(self._name),
            subject_name=_name(name),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=self._now - _DAY,
            not_valid_after=self._now + _DAY,
        )
        return builder.add_extension(extension, critical=False).sign(self._key, hashes.SHA256())

    def issue(self, name, password=None, address="127.0.0.1"):
        """The files of a certificate for this address, and of its key."""
        key = ec.generate_private_key(ec.SECP256R1())
        subject = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
        certificate = self._issued[name] = self._certificate(name, key, subject)
        lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
        secret = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, lock)
        return self._write(f"{name}.pem", certificate.public_bytes(_PEM)), self._write(f"{name}.key", secret)

    def revocation_list(self, *names):
        revoked = [
            x509.RevokedCertificateBuilder(self._issued[name].serial_number, self._now - _DAY).build() for name in names
        ]
        builder = x509.CertificateRevocationListBuilder(
            issuer_name=_name(self._name),
            last_update=self._now - _DAY,
            next_update=self._now + _DAY,
            revoked_certificates=revoked,
        )
        return self._write("-".join(["without", *names]), builder.sign(self._key, hashes.SHA256()).public_bytes(_PEM))
