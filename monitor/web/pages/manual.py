"""The manual of this release, so that an alert's runbook link leads somewhere on a network with no way out."""

import re
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response

import monitor
from monitor.web.pages.rendering import render

_FOLDER = Path(monitor.__file__).with_name("docs")
_PICTURES = {".svg": "image/svg+xml", ".png": "image/png"}
# These lead to other folders of the source, which are not served.
_LINK_TO_A_FILE = re.compile(r'<a href="(?!https?:)[^"]*/[^"]*">(.*?)</a>', re.DOTALL)


def manual(request: Request) -> Response:
    file = next((each for each in _FOLDER.iterdir() if each.name == request.path_params["name"]), None)
    if file and file.suffix in _PICTURES:
        return FileResponse(file, media_type=_PICTURES[file.suffix])
    if not file or file.suffix != ".md":
        raise HTTPException(404, "the manual has no such page")
    text = file.read_text(encoding="utf-8")
    return render(request, "manual.html", title=text.partition("\n")[0].strip("# "), body=_as_html(text))


def _as_html(text: str) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(text)
    for token, content in pairwise(tokens):
        if token.type == "heading_open":
            # The anchors that GitHub makes, by which the pages link to each other.
            token.attrSet("id", re.sub(r"[^\w -]", "", content.content.lower()).replace(" ", "-"))
    return _LINK_TO_A_FILE.sub(r"\1", markdown.renderer.render(tokens, markdown.options, {}))
