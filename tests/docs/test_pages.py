"""The manual's links, and the figures that the page of concepts teaches with."""

import json
import re

import pytest

from tests.support.figures import lines
from tests.support.monitor import availmon
from tests.support.tools import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_minute_in_the_picture_has_the_figures_in_the_text():
    start, picture = 1_793_613_600, "....######....############....##............      ....      "
    records = [
        {"type": "errors", "connection": "c", "time": start + second, "ses": mark == "#"}
        for second, mark in enumerate(picture)
        if mark != " "
    ]
    period = ("--from", start, "--to", start + len(picture))
    done = availmon("report", "--input", "-", *period, "--format", "json", input=lines(records).decode())
    (row,) = json.loads(done.stdout)["connections"]
    text = (ROOT / "docs" / "concepts.md").read_text()
    measured = row["available_seconds"] + row["unavailable_seconds"]
    assert f"after\n{row['unavailable_seconds']} seconds" in text
    assert f"{row['available_seconds']} of {measured} s: {row['ar']:.1%}" in text
    assert f"{measured} of 60 s: {row['coverage']:.0%}" in text
    assert f"{row['ar_worst']:.0%} and {row['ar_best']:.0%}" in text
