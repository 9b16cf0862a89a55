"""availmon init"""

from pathlib import Path
from typing import Annotated

import typer

import monitor
from monitor.cli.options import ConfigFile

_STARTER = Path(monitor.__file__).with_name("starter")


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write them. It is made if need be.")] = Path(),
    config_file: ConfigFile = None,
) -> None:
    """Write a commented configuration, the alert rules and the dashboards. A file that exists is left as it is."""
    for source in sorted(each for each in _STARTER.rglob("*") if each.is_file()):
        target = folder / source.relative_to(_STARTER)
        target.parent.mkdir(parents=True, exist_ok=True)
        content = source.read_bytes()
        try:
            with target.open("xb") as file:
                file.write(content)
            print(f"wrote {target}")
        except FileExistsError:
            print(f"kept  {target}" + ("" if target.read_bytes() == content else ", which differs from this release's"))
    where = "" if folder == Path() else f" in {folder}"
    typer.echo(f"List your circuits in availmon.yaml. Then run `availmon check` and `availmon run`{where}.", err=True)
