"""Passwords as the configuration holds them: salted scrypt hashes."""

import hashlib
import hmac
import re
import secrets
import unicodedata
from typing import NamedTuple

# It has no `$`, which a shell, Compose or the configuration itself would take for a variable.
_FORM = re.compile(r"scrypt:(\d{1,7}):(\d{1,2}):(\d{1,2}):([0-9a-f]{32}):([0-9a-f]{64})")
_MOST_BYTES = 256 << 20


class PasswordHash(NamedTuple):
    """`cost`, `block_size` and `passes` are scrypt's N, r and p."""

    cost: int
    block_size: int
    passes: int
    salt: bytes
    digest: bytes

    @staticmethod
    def of(password: str, cost: int = 1 << 15) -> "PasswordHash":
        """By default, checking it takes 32 MiB and a few tenths of a second."""
        settings = PasswordHash(cost, 8, 3, secrets.token_bytes(16), b"")
        return settings._replace(digest=settings._digest_of(password))

    @staticmethod
    def parse(text: str) -> "PasswordHash":
        if match := _FORM.fullmatch(text.strip()):
            cost, block_size, passes = map(int, match.group(1, 2, 3))
            usable = cost > 1 and cost.bit_count() == 1 and cost.bit_length() <= 16 * block_size and passes > 0
            if usable and 128 * cost * block_size <= _MOST_BYTES:
                return PasswordHash(cost, block_size, passes, bytes.fromhex(match[4]), bytes.fromhex(match[5]))
        # The text may be the password itself, so it is not repeated.
        raise ValueError("this is not a hash: `availmon password` makes one")

    def __str__(self) -> str:
        return f"scrypt:{self.cost}:{self.block_size}:{self.passes}:{self.salt.hex()}:{self.digest.hex()}"

    def matches(self, password: str) -> bool:
        return hmac.compare_digest(self._digest_of(password), self.digest)

    def _digest_of(self, password: str) -> bytes:
        # Keyboards differ in how they compose an accent.
        typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
        return hashlib.scrypt(
            typed, salt=self.salt, n=self.cost, r=self.block_size, p=self.passes, maxmem=2 * _MOST_BYTES, dklen=32
        )
