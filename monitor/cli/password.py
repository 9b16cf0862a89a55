"""availmon password"""

import sys

import typer

from monitor.config.passwords import PasswordHash
from monitor.errors import UsageError

_SHORTEST = 8


def command() -> None:
    """Make the hash of a password, for `http.users`. It asks for the password, or reads standard input."""
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    if len(password) < _SHORTEST:
        raise UsageError(f"a password has at least {_SHORTEST} characters")
    print(PasswordHash.of(password))
