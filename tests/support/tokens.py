"""Signs the access tokens that the secured test broker accepts."""

import base64
import json
import time
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa


def _base64(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class TokenSigner:
    ISSUER = "tests"

    def __init__(self, folder):
        self._key = rsa.generate_private_key(65_537, 2_048)
        modulus = self._key.public_key().public_numbers().n.to_bytes(256)
        public = {"kty": "RSA", "kid": "1", "alg": "RS256", "use": "sig", "n": _base64(modulus), "e": "AQAB"}
        file = Path(folder, "keys.json")
        file.write_text(json.dumps({"keys": [public]}))
        self.keys_url = file.as_uri()

    def token(self, subject, audience, seconds):
        now = int(time.time())
        claims = {"sub": subject, "aud": audience, "iss": self.ISSUER, "iat": now, "exp": now + seconds}
        signed = ".".join(_base64(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "1"}, claims))
        return f"{signed}.{_base64(self._key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256()))}"
