"""Reads a page without a browser."""

import html
import re


def words(page, element):
    """The text of the element with that id, which must hold no other of its own tag."""
    inner = re.search(rf'<(\w+)[^>]* id="{element}".*?</\1>', page, re.S)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", inner)).split())
