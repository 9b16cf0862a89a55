"""availmon init"""

import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

import monitor
from monitor.cli.options import ConfigFile
from monitor.errors import AvailmonError

_STARTER = Path(monitor.__file__).with_name("starter")
_TOKENS = ("secrets/read-token", "secrets/write-token")


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write them. It is made if need be.")] = Path(),
    config_file: ConfigFile = None,
) -> None:
    """Write a commented configuration, two tokens, the alert rules and the dashboards.

    A file that exists is left as it is.
    """
    from tzlocal import get_localzone_name

    files = {each.relative_to(_STARTER): each.read_bytes() for each in sorted(_STARTER.rglob("*")) if each.is_file()}
    configuration, zone = Path("availmon.yaml"), get_localzone_name() or "UTC"
    files[configuration] = files[configuration].replace(b"timezone: UTC", f"timezone: {zone}".encode())
    for name, content in files.items():
        if not _created(folder / name, content, 0o666):
            same = (folder / name).read_bytes() == content
            print(f"kept  {folder / name}" + ("" if same else ", which differs from this release's"))
    for token in _TOKENS:
        if not _created(folder / token, f"{secrets.token_hex(24)}\n".encode(), 0o600):
            print(f"kept  {folder / token}")
    where = "" if folder == Path() else f" in {folder}"
    typer.echo(f"List your circuits in availmon.yaml. Then run `availmon check` and `availmon run`{where}.", err=True)


def _created(target: Path, content: bytes, mode: int) -> bool:
    if target.exists():
        return False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(target, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
    except OSError as error:
        raise AvailmonError(f"cannot write {target}: {error.strerror}") from None
    print(f"wrote {target}")
    return True
