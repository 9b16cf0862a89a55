"""What the pages show of a running monitor, in Chromium."""

import json
import re
import time
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from monitor.reports import shown
from monitor.web.pages.rendering import apart
from tests.support.monitor import running
from tests.web import network
from tests.web.browser import PHONE, WALL, chromium, count, names, overflow, tab
from tests.web.network import ODD_LABEL, ODD_NAMES, noon

NOW = int(time.time())
PAGES = ["", "list", "connection?name=history", "service?name=pair", f"explain?connection=cut&at={NOW - 60}", "reports"]
PAGES += ["handover", "calendar", "audit", "input", "groups", f"incident?name=leg-2&at={NOW - 60}", "schedule"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    with running(tmp_path_factory.mktemp("pages"), network.settings(NOW)) as monitor:
        assert not monitor.post(network.records(NOW))["rejected"]
        yield monitor


@pytest.fixture
def page(browser, monitor):
    with tab(browser, base_url=monitor.url) as page:
        yield page


def written(second, form):
    return datetime.fromtimestamp(second, UTC).strftime(form)


def test_the_wall_puts_each_trouble_in_its_panel(page):
    page.goto("/")
    wanted = {
        "down": ["cut", "leg-2"],
        "unprotected": ["pair"],
        "breached": ["cut"],
        "at_risk": ["slow"],
        "silent": ["quiet", "unheard"],
        "maintenance": ["works", "closed-down"],
    }
    for panel, subjects in wanted.items():
        expect(names(page, panel)).to_have_text(subjects)
        expect(count(page, panel)).to_have_text(str(len(subjects)))
    expect(page).to_have_title("2 down · availmon")
    expect(page.locator("#down .since").first).to_contain_text(written(NOW - 3_600, "%H:%M"))
    expect(page.locator("#unprotected")).to_contain_text("leg-2 down since")
    expect(page.locator("#at_risk")).to_contain_text("MTTR over 1m")
    expect(page.locator("#silent")).to_contain_text("never heard from")
    expect(page.locator("#maintenance")).to_contain_text(f"Splice {ODD_LABEL}")
    expect(page.locator("#maintenance")).to_contain_text("outside the service hours")
    expect(names(page, "groups")).to_have_text(["Acme", "Borealis", "Crédit", ODD_LABEL])


def test_the_figures_are_those_of_the_metrics(page, monitor):
    def metrics():
        samples = monitor.metrics()
        return [
            shown.percent(samples.value("availmon_network_availability_ratio", window="year")),
            shown.percent(samples.value("availmon_availability_ratio", connection="slow", window="year")),
        ]

    before = metrics()
    page.goto("/")
    on_the_wall = page.locator("#network small").inner_text().rpartition(" ")[2]
    names(page, "at_risk").click()
    found = [on_the_wall, page.locator("#judged strong").inner_text()]
    assert all(figure in either for figure, *either in zip(found, before, metrics(), strict=True))


def test_search_and_filters_narrow_the_wall_and_stay_in_the_address(page):
    page.goto("/")
    page.get_by_label("region").select_option("region=east")
    expect(names(page, "down")).to_have_text(["leg-2"])
    page.get_by_role("searchbox").fill("CREDIT")
    expect(names(page, "silent")).to_have_text(["unheard"])
    expect(page.locator("#down")).to_contain_text("Nothing is known to be down")
    page.reload()
    expect(page.get_by_label("region")).to_have_value("region=east")
    page.locator("#count-silent").click()
    expect(names(page, "listing")).to_have_text(["unheard"])

    page.goto("/?label=customer=Acme&label=customer=Borealis&sla=tight&sla=quick")
    expect(page.locator("#network")).to_contain_text("1 of 2 connections up")
    page.get_by_role("checkbox", name="customer=Acme").uncheck()
    expect(page.locator("#network")).to_contain_text("1 of 1 connection up")


def test_a_count_leads_to_its_list_and_a_heading_sorts_it(page):
    page.goto("/")
    page.locator("#groups").get_by_role("link", name="2 down").click()
    expect(names(page, "listing")).to_have_text(["cut", "leg-2"])
    page.goto("/list?label=customer=Crédit")
    by_name = ["closed", "closed-down", "retired", "unheard", "works"]
    for order in (by_name, by_name[::-1]):
        page.get_by_role("link", name="Name", exact=True).click()
        expect(names(page, "listing")).to_have_text(order)


@pytest.mark.parametrize("column", ["now", "sla", "availability", "-target", "budget", "-outages", "year"])
def test_each_column_sorts_both_ways(monitor, column):
    def listed(sort):
        page = monitor.http.get("/list", params={"sort": sort, "q": "t", "sla": ["tight", "monthly"]}).text
        return re.findall(r'data-key="connection (\S+)"', page)

    worst_first = ["history", "cut"] if column == "year" else ["cut", "history"]
    assert listed(column) == worst_first == listed(f"-{column}".replace("--", ""))[::-1]


def test_a_filter_that_matches_nothing_does_not_look_like_a_healthy_network(page):
    page.goto("/?label=customer=Acne")
    expect(page.locator("#board")).to_contain_text("Nothing matches")
    expect(page.locator(".tile")).to_have_count(0)


def test_a_year_of_days_leads_to_an_outage_and_its_explanation(page):
    page.goto("/connection?name=history")
    assert page.locator(".heat .day").count() >= 365
    for mark, days_ago, words in (("short", 200, "30s down"), ("long", 120, "2h down"), ("excused", 50, "10m down")):
        text = page.locator(f".heat .day.{mark}").get_attribute("title")
        assert written(noon(NOW, days_ago), "%d %b %Y").lstrip("0") in text
        assert words in text
    for days_ago, verdict in ((200, "Met"), (120, "Breached"), (50, "Met"), (360, "Excluded")):
        expect(page.locator(".month", has_text=written(noon(NOW, days_ago), "%b %Y"))).to_contain_text(verdict)
    expect(page.locator(".heat .day").last).to_have_class("day excluded")
    expect(page.locator("#log tbody tr")).to_contain_text(["10m excused Card swap", "2h", "30s"])

    page.locator(".heat .day.excused").click()
    expect(page.locator("#log tbody tr")).to_have_count(1)
    page.locator("#log").get_by_text("Explain").click()
    expect(page.locator(".outage")).to_contain_text("10m, of which 0s counted")
    expect(page.locator(".outage")).to_contain_text("the PVC reported inactive")
    expect(page.locator(".exclusion")).to_contain_text("Card swap")
    expect(page.locator("td.marked")).to_have_text(["#", "U", "x", ".", "A", "x"])

    page.get_by_label("Explain another moment").fill(written(noon(NOW, 10) + 1, "%Y-%m-%dT%H:%M:%S"))
    page.get_by_role("button", name="Explain").click()
    expect(page.locator(".now")).to_contain_text("Was available")


def test_a_service_and_its_members_lead_to_each_other(page):
    page.goto("/service?name=pair")
    expect(page.locator("#now")).to_contain_text("Protection lost")
    expect(names(page, "members")).to_have_text(["leg-2", "leg-1"])
    names(page, "members").first.click()
    expect(page.locator("#log")).to_contain_text("Ongoing")
    expect(names(page, "services")).to_have_text(["pair"])


def test_no_figure_reads_100_percent_unless_it_is(page):
    page.goto("/connection?name=blip")
    expect(page.locator("#judged strong")).to_have_text("99.9999%")
    expect(page.locator("#f1703")).to_contain_text("99.9999%")
    page.goto("/connection?name=unheard")
    expect(page.locator("#judged strong")).to_have_text("No data")
    expect(page.locator("main")).not_to_contain_text("100.0")
    expect(page.locator(".heat .day.clean")).to_have_count(0)


def test_a_figure_just_short_of_its_objective_is_shown_short_of_it():
    assert apart(0.99945121, 0.99945129) == ("99.945121%", "99.945129%")
    assert apart(0.9995, 0.9995) == ("99.9500%", "99.9500%")


@pytest.mark.parametrize("name", ODD_NAMES, ids=range(len(ODD_NAMES)))
def test_names_and_labels_stay_text_and_work_in_links(page, name):
    page.set_viewport_size(PHONE)
    page.goto("/")
    names(page, "groups").get_by_text(ODD_LABEL).click()
    expect(page.get_by_label("customer", exact=True)).to_have_value(f"customer={ODD_LABEL}")
    page.get_by_role("link", name="List", exact=True).click()
    expect(names(page, "listing")).to_have_count(len(ODD_NAMES))
    assert overflow(page)[0] == 0
    page.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("h1")).to_have_text(name)
    expect(page).to_have_title(f"{name} · availmon")
    expect(page.locator("#made, main img")).to_have_count(0)
    assert overflow(page)[0] == 0
    report = page.request.get(page.get_by_role("link", name="JSON").first.evaluate("link => link.href")).json()
    assert [row["connection"] for row in report["connections"]] == [name]
    page.locator("#log").get_by_text("Explain").click()
    expect(page.locator("h1 a")).to_have_text(name)


def test_the_form_downloads_a_report(page):
    page.goto("/?label=customer=Borealis")
    page.get_by_role("link", name="Reports").click()
    for button, start in (("PDF", b"%PDF"), ("Excel", b"PK")):
        with page.expect_download() as download:
            page.get_by_role("button", name=button).click()
        assert "Borealis" in download.value.suggested_filename
        assert download.value.path().read_bytes().startswith(start)

    day = written(noon(NOW, 3), "%Y-%m-%d")
    page.get_by_label("Or from the day").fill(day)
    page.get_by_label("to the end of").fill(day)
    page.get_by_label("One connection or service").fill("sloww")
    page.get_by_role("button", name="JSON").click()
    expect(page.locator("#mistake")).to_contain_text("the nearest is 'slow'")
    page.get_by_label("One connection or service").fill("slow")
    with page.expect_download() as download:
        page.get_by_role("button", name="JSON").click()
    (row,) = json.loads(download.value.path().read_bytes())["connections"]
    assert (row["connection"], row["unavailable_seconds"], row["available_seconds"]) == ("slow", 300, 86_100)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/connection?name=cutt", 404, "the nearest is"),
        ("/service?name=cut", 404, "there is no service"),
        ("/connection", 400, "name"),
        ("/connection?name=cut&day=soon", 400, "is not a day"),
        ("/connection?name=cut&day=0001-01-01", 400, "reaches from"),
        ("/list?page=0", 400, "not a page number"),
        ("/list?show=<b>", 400, "write one of"),
        ("/list?sort=colour", 400, "sort: write one of"),
        ("/handover?hours=9999", 400, "is one of"),
        ("/calendar?day=0001-01-01", 400, "is not a month"),
        ("/incident?name=slow&at=now", 404, "has no outage at"),
        ("/cancel?kind=note&id=1", 404, "there is no note 1"),
        ("/?label=<b>", 400, "&lt;b&gt;"),
        ("/?q=" + "x" * 301, 400, "at most 300"),
        ("/explain?connection=cut&at=2199-01-01T00:00", 400, "in the future"),
        ("/explain?connection=cut", 400, "give `at`"),
        ("/reports?format=doc", 400, "write one of"),
        ("/reports?format=pdf&first=2026-02-02&last=2026-02-01", 400, "before the first"),
        ("/reports?format=pdf&first=2026-02-02&last=9999-12-31", 400, "write days as"),
        ("/reports?format=pdf&name=cut&label=customer=Borealis", 400, "passes all"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_wrong_address_gets_a_page_that_says_why(monitor, path, status, words):
    answer = monitor.http.get(path)
    assert (answer.status_code, answer.headers["content-type"]) == (status, "text/html; charset=utf-8")
    assert words in answer.text


def test_every_page_fits_a_phone_and_takes_files_from_the_monitor_alone(page, monitor):
    answers = {}
    page.on("request", lambda request: answers.setdefault(request.url, None))
    page.on("response", lambda response: answers.update({response.url: response.status}))
    for path in PAGES:
        page.goto(f"/{path}")
        page.evaluate("document.fonts.ready")
        for size in (PHONE, {"width": 950, "height": 1180}, WALL):
            page.set_viewport_size(size)
            assert overflow(page)[0] == 0, (path, size)
    assert all(url.startswith(f"{monitor.url}/") for url in answers)
    assert set(answers.values()) - {None} == {200}


def test_the_theme_follows_the_system_until_one_is_chosen(page):
    def is_dark():
        return page.evaluate("Number(getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]) < 128")

    page.emulate_media(color_scheme="dark")
    page.goto("/")
    assert is_dark()
    page.locator("#theme").click()
    page.goto("/list")
    assert not is_dark()
    page.emulate_media(color_scheme="light")
    page.goto("/?theme=dark")
    assert is_dark()


def test_the_keyboard_reaches_a_connection_and_keeps_its_place_through_a_refresh(page):
    page.goto("/")
    page.keyboard.press("/")
    page.keyboard.type("leg-2")
    expect(names(page, "down")).to_have_text(["leg-2"])
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.matches('#down .name')"):
            break
    expect(page.locator("#down .figure")).not_to_have_text(page.locator("#down .figure").inner_text())
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("leg-2")
