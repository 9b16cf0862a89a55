"""The pages' addresses, and their static files."""

from importlib.resources import files
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from monitor.web.pages.downloads import reports
from monitor.web.pages.rendering import page, render
from monitor.web.pages.subject import explanation, subject
from monitor.web.pages.wall import listing, wall

# Stated here, since the system's own table of types can be wrong, and browsers are told to trust ours.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml", ".ttf": "font/ttf"}
_FONTS = ("Roboto-Regular.ttf", "Roboto-Bold.ttf")


def static(request: Request) -> FileResponse:
    name = request.path_params["name"]
    if name in _FONTS:
        font = Path(str(files("font_roboto"))) / "files" / name
        return FileResponse(font, media_type=_TYPES[".ttf"], headers={"cache-control": "private, max-age=604800"})
    for file in Path(__file__).with_name("static").iterdir():
        if file.name == name and file.suffix in _TYPES:
            return FileResponse(file, media_type=_TYPES[file.suffix])
    raise HTTPException(404)


def pulse(request: Request) -> Response:
    """The frame alone, for a page whose content does not change."""
    return render(request, "frame.html")


_PAGES = {
    "/": wall,
    "/list": listing,
    "/connection": subject,
    "/service": subject,
    "/explain": explanation,
    "/reports": reports,
    "/pulse": pulse,
}
routes = [*(Route(path, page(view)) for path, view in _PAGES.items()), Route("/static/{name}", static)]
