"""Every message of a bad day, at the shipped timings, from Kafka to Alertmanager's receivers and to a `notify` webhook.

One process ingests, and two serve. One Prometheus scrapes the first whole, and one the second, trimmed and in shards.
tests/deploy/test_paging.py is the short form.
"""

import logging
import re
import time
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from tests.deploy.stack import DEPLOY, RULES, alertmanager, read
from tests.faults import bad_day as day
from tests.faults.trial import FULL
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running
from tests.support.prometheus import HTTP, scraping
from tests.support.tools import eventually
from tests.support.webhook import webhook
from tests.web.network import iso

pytestmark = pytest.mark.skipif(not FULL, reason="it takes 15 minutes: run `make faults`")
SCRAPES = ("whole", "trimmed in shards")
CHANNELS = (*SCRAPES, "notify")
SOON = 120


class Message(NamedTuple):
    """`kind` is the alerts' name, or the webhook's `event`. It is `over` if any part of it says resolved."""

    at: float
    to: str
    kind: str
    over: bool
    incident: str | None
    subjects: list[str]
    text: str
    links: list[str]


class Day(NamedTuple):
    start: int
    # When the broker was back, in seconds from the start.
    broker_back: float
    messages: dict[str, list[Message]]
    # What each link led to.
    pages: dict[str, str]

    def about(self, channel, began, suffix=""):
        """The messages of the incident that began at that second, but for its breaches."""
        incident = iso(self.start + began).replace("+00:00", "Z") + suffix
        return [each for each in self.messages[channel] if each.incident == incident and "reach" not in each.kind]

    def of_kind(self, channel, *kinds):
        return [each for each in self.messages[channel] if each.kind in kinds]

    def ending(self, channel, suffix):
        return [each for each in self.messages[channel] if (each.incident or "").endswith(suffix)]


def from_alertmanager(heard, start):
    alerts = heard["alerts"]
    labels, notes = ([each[part] for each in alerts] for part in ("labels", "annotations"))
    return Message(
        heard["at"] - start,
        heard["receiver"],
        "+".join(sorted({each["alertname"] for each in labels})),
        any(each["status"] == "resolved" for each in alerts),
        heard["groupLabels"].get("incident"),
        sorted(filter(None, (each.get("connection") or each.get("service") for each in labels))),
        " | ".join(each["summary"] for each in notes),
        [each[key] for each in notes for key in ("link", "runbook") if key in each],
    )


def from_the_monitor(heard, start):
    return Message(
        heard["at"] - start,
        "pager",
        heard["event"],
        heard["event"] in ("restored", "heard"),
        heard["incident"],
        sorted(heard["connections"] + heard["services"]),
        heard["text"],
        [heard["link"]],
    )


def watch(stack, file, monitors):
    """Prometheus and Alertmanager on the shipped files, with only the addresses changed."""
    shipped = read(DEPLOY / "prometheus" / file)
    (job,) = shipped["scrape_configs"]
    targets = {"targets": [monitor.address for monitor in monitors]}
    job = {key: value for key, value in job.items() if key not in ("authorization", "dns_sd_configs")}
    job["static_configs"] = [each | targets for each in job.get("static_configs", [{}])]
    address, heard = stack.enter_context(alertmanager(at_once=False))
    return stack.enter_context(scraping([job], [RULES], address, shipped["global"])), heard


def mute(monitor, start, seconds, **selector):
    window = {"start": iso(start + seconds.start), "end": iso(start + seconds.stop), "category": "mute"}
    monitor.http.post("/api/v1/maintenance", json=window | selector | {"reason": "Known"}).raise_for_status()


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    folder = tmp_path_factory.mktemp
    with ExitStack() as stack:
        # The collectors complain at length while the broker is stopped.
        stack.callback(logging.disable, logging.NOTSET)
        logging.disable()
        broker = stack.enter_context(own_broker(Apache))
        topic, hook = broker.topic(3), stack.enter_context(webhook(time.time))
        settings = day.settings() | {
            "kafka": broker.settings(topic),
            "store": str(folder("store") / "ledger.db"),
            "notify": [{"webhook": hook.url, "secret": "for-the-test"}],
        }
        start = int(time.time()) + 50
        collectors = day.Collectors(broker, topic, start)
        collectors.start()
        stack.callback(collectors.join, 60)
        stack.callback(collectors.ending.set)
        monitors = ingest, first, second = [
            stack.enter_context(running(folder(role), settings | {"metrics": {"detail": detail}}, role=role))
            for role, detail in (("ingest", "all"), ("serve", "all"), ("serve", "troubled"))
        ]
        whole, of_whole = watch(stack, "prometheus.yml", [ingest, first])
        trimmed, of_trimmed = watch(stack, "sharded.yml", [ingest, second])
        eventually(lambda: whole.query("availmon:monitor:serving") and trimmed.query("availmon:monitor:serving"))

        def until(moment):
            time.sleep(max(start + moment - time.time(), 0))

        mute(first, start, range(200, 330), connections=["pvc-muted"])
        until(day.CUT_MUTED.start)
        mute(first, start, day.CUT_MUTED, labels={"duct": "D17"})
        until(day.BROKER_STOPPED.start)
        broker.shut_down()
        until(day.BROKER_STOPPED.stop)
        broker.start()
        broker_back = time.time() - start
        until(day.RESTART)
        for monitor in monitors:
            monitor.kill()
        # Longer than a scrape, so that Prometheus cannot miss it.
        until(day.RESTART + 16)
        for monitor in monitors:
            monitor.start(wait=False)
        until(day.END)

        messages = {
            "whole": [from_alertmanager(each, start) for each in of_whole],
            "trimmed in shards": [from_alertmanager(each, start) for each in of_trimmed],
            "notify": [from_the_monitor(each, start) for each in hook.taken],
        }
        for channel, told in messages.items():
            print(f"\n{channel}:")
            print(
                *(f"{each.at:4.0f} s {each.to} {each.kind}{' resolved' * each.over}: {each.text}" for each in told),
                sep="\n",
            )
        links = {link for told in messages.values() for each in told for link in each.links}
        return Day(start, broker_back, messages, {link: HTTP.get(link).raise_for_status().text for link in links})


def came(message, after, within=SOON):
    return after < message.at <= after + within


def lacks(message, *words):
    return [word for word in words if word not in message.text]


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_cut_is_told_whole_when_it_begins_when_it_grows_and_when_the_last_is_up(staged, channel):
    page, grown, restored = told = staged.about(channel, day.CUT)
    assert [(each.to, each.over) for each in told] == [("pager", False), ("pager", False), ("pager", True)]
    assert came(page, day.CUT, 90) and came(grown, day.LATE_REPORT) and came(restored, day.REPAIRED)
    assert page.text.startswith("15 connections and 1 service")
    assert grown.text.removeprefix("Update: ").startswith("16 connections and 1 service down")
    assert restored.text.startswith("16 connections and 1 service restored")
    assert lacks(page, "duct D17", "LOS", "Acme", "Birch", "Cedar") == []
    minutes = {iso(staged.start + day.BREACHES["vc4-04"] + slack)[11:16] for slack in (-2, 2)}
    assert re.search(r"The first budget runs out at (\S+) .*for vc4-04", page.text)[1] in minutes
    assert all("vc4-11" in staged.pages[each.links[0]] for each in told)


@pytest.mark.parametrize("channel", CHANNELS)
def test_lost_loopbacks_page_nobody_and_the_hard_outage_that_follows_them_does(staged, channel):
    *flaps, hard = day.OUTAGES["pvc-flap"]
    assert [each for flap in flaps for each in staged.about(channel, flap.start)] == []
    page, restored = staged.about(channel, hard.start)
    assert (page.to, page.over, restored.over, lacks(page, "pvc-flap", "Elm")) == ("pager", False, True, [])
    assert came(page, hard.start, 90) and came(restored, hard.stop, SOON + 30)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_dead_collector_is_one_page(staged, channel):
    page, heard = [each for each in staged.ending(channel, "-silence") if day.FAILED_LEG not in each.text]
    assert (page.to, page.over, heard.over, lacks(page, "24 connections", "collector south")) == (
        "pager",
        False,
        True,
        [],
    )
    assert came(page, day.DEAD_COLLECTOR.start) and came(heard, day.DEAD_COLLECTOR.stop)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_stopped_broker_is_one_page_and_the_outage_within_it_one_notice(staged, channel):
    starting_up = staged.broker_back - day.BROKER_STOPPED.stop
    own = staged.of_kind(channel, "KafkaUnreachable", "blind", "heard")
    page, back = [each for each in own if each.incident is None]
    assert (page.to, page.over, back.over) == ("pager", False, True)
    assert came(page, day.BROKER_STOPPED.start, SOON + 15) and came(back, day.BROKER_STOPPED.stop, starting_up + SOON)
    (notice,) = staged.ending(channel, "-backlog")
    assert (notice.to, notice.over, lacks(notice, "pvc-brief")) == ("pager", False, [])
    assert came(notice, day.BROKER_STOPPED.stop, starting_up + SOON)


@pytest.mark.parametrize("channel", CHANNELS)
def test_each_breach_pages_within_two_minutes(staged, channel):
    pages = staged.of_kind(channel, "SlaBreached", "breach")
    for page, (name, moment) in zip(pages, day.BREACHES.items(), strict=True):
        assert (page.to, page.over, lacks(page, name, "Acme")) == ("pager", False, [])
        assert came(page, moment - 2)


@pytest.mark.parametrize("channel", SCRAPES)
def test_each_breach_has_its_warning(staged, channel):
    warnings = staged.of_kind(channel, "BudgetNearlySpent")
    for warning, (name, moment) in zip(warnings, day.BREACHES.items(), strict=True):
        assert (warning.to, warning.over, name in warning.subjects) == ("tickets", False, True)
        assert came(warning, moment - 35, SOON + 35)


@pytest.mark.parametrize("channel", SCRAPES)
def test_flapping_and_lost_protection_are_tickets_which_only_a_repair_ends(staged, channel):
    (flapping,) = staged.of_kind(channel, "Flapping")
    assert (flapping.to, flapping.over, flapping.subjects) == ("tickets", False, ["pvc-flap"])
    lost, protected = staged.of_kind(channel, "ProtectionLost")
    assert (lost.to, lost.over, lost.subjects, protected.over) == ("tickets", False, ["pair"], True)
    assert came(lost, day.CUT, SOON + 45) and protected.at > day.OUTAGES[day.FAILED_LEG][0].stop


@pytest.mark.parametrize("channel", CHANNELS)
def test_nothing_else_is_told(staged, channel):
    told = staged.messages[channel]
    # One feed that falls silent alone is no page, and this one is back too soon for a ticket.
    alone = [each.kind for each in staged.ending(channel, "-silence") if day.FAILED_LEG in each.text]
    assert alone == (["blind", "heard"] if channel == "notify" else [])
    # The cut, the PVC, the collector, the broker, the backlog and the breaches.
    assert sum(each.to == "pager" for each in told) - len(alone) == 3 + 2 + 2 + 2 + 1 + 2
    tickets = {each.kind for each in told if each.to == "tickets"}
    assert tickets <= {"BudgetHalfSpent", "BudgetNearlySpent", "Flapping", "ProtectionLost"}
    assert [each for each in told if "pvc-muted" in each.text or (each.over and "Budget" in each.kind)] == []


def test_each_runbook_link_leads_to_its_entry(staged):
    runbooks = {link.partition("#")[2]: page for link, page in staged.pages.items() if "/docs/" in link}
    assert {"incident", "slabreached", "feedssilenttogether"} <= runbooks.keys()
    assert [anchor for anchor, page in runbooks.items() if f'id="{anchor}"' not in page] == []
