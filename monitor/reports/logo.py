"""The provider's logo, for the first page of a report."""

import io
import warnings
from pathlib import Path
from typing import NamedTuple

from monitor.errors import UsageError

# Enough for print, and small enough to be mailed with every report.
_MOST_PIXELS = (900, 240)
_LARGEST_PICTURE = 50_000_000


class Logo(NamedTuple):
    png: bytes
    width: int
    height: int

    def fitted(self, width: float, height: float) -> tuple[float, float]:
        """Its size inside a box."""
        scale = min(width / self.width, height / self.height)
        return self.width * scale, self.height * scale


def read_logo(path: Path) -> Logo:
    """The picture is drawn anew, so nothing else that the file holds reaches a customer."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=("PNG", "JPEG", "GIF", "WEBP", "BMP")) as opened:
                if opened.width * opened.height > _LARGEST_PICTURE:
                    raise UsageError(f"logo: {path} has over {_LARGEST_PICTURE:,} pixels: save it smaller")
                picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is not a whole PNG, JPEG, GIF, WebP or BMP picture"
        raise UsageError(f"logo: {path} cannot be used: {cause}") from None
    picture.thumbnail(_MOST_PIXELS)
    picture.info.clear()
    file = io.BytesIO()
    picture.save(file, "PNG")
    return Logo(file.getvalue(), *picture.size)
