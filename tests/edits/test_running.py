"""A running monitor, whose sheet is edited in place."""

import signal
import time
from datetime import UTC, datetime

from tests.edits.office import DAY, GOLD, down
from tests.support.figures import lines, status
from tests.support.monitor import running, write_config
from tests.support.tools import eventually
from tests.web.markup import words
from tests.web.users import HASH, USERS, logged_in

NOW = int(time.time())
# In the middle of last month.
CUT = int(datetime.now(UTC).replace(day=1, hour=12, minute=0, second=0).timestamp()) - 15 * DAY
MONTH = {"month": f"{datetime.fromtimestamp(CUT, UTC):%Y-%m}"}
HEADING = "Circuit,SLA,Charge,Customer\n"
SETTINGS = {
    "slas": {"gold": GOLD},
    "inventory": "circuits.csv",
    "http": {"users": USERS | {"birch": {"role": "customer", "customer": "Birch", "password": HASH}}},
}


def credits(http):
    rows = http.get("/api/v1/report", params=MONTH).raise_for_status().json()["connections"]
    return {row["connection"]: row["terms"]["credit_amount"] for row in rows}


def test_a_resold_circuit_and_a_ceased_one(office):
    sheet, records = office.folder / "circuits.csv", office.folder / "records.jsonl"
    sheet.write_text(HEADING + "resold,gold,7777,Acme\nceased,gold,800,Acme\nother,gold,8,Birch\n")
    office.path = write_config(office.folder, SETTINGS)
    given = [status(name, CUT - 40 * DAY, "active") for name in ("resold", "ceased", "other")]
    records.write_bytes(lines(given + down("resold", CUT) + down("ceased", CUT)))
    office.clock.now = NOW - 2 * DAY
    office.run("ingest", records)
    office.run("note", "add", "--connection", "resold", "--at", CUT + 9, "--text", "Their secret plant")
    office.clock.now = NOW

    with (
        running(office.folder, SETTINGS) as monitor,
        logged_in(monitor.url, "acme") as acme,
        logged_in(monitor.url, "birch") as birch,
        logged_in(monitor.url, "olga") as olga,
    ):
        assert credits(acme) == {"ceased": 100, "resold": 972.13}
        sheet.write_text(HEADING + "resold,gold,400,Birch\nother,gold,8,Birch\n")
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: "reloaded the configuration" in monitor.log)
        assert monitor.log.count("`customer` was Acme until") == 1
        assert (credits(acme), credits(birch)) == ({"ceased": 100, "resold": 972.13}, {"other": 0})
        assert "Their secret plant" in acme.get("/api/v1/report", params=MONTH).text

        asked = [("/api/v1/report", {"format": form}) for form in ("json", "csv", "html")]
        asked += [("/", {}), ("/connection", {"name": "resold"}), ("/api/v1/report", {"connection": "resold"})]
        for path, query in asked:
            for period in (MONTH, {"month": "this month"}):
                text = birch.get(path, params=query | period).text
                assert not [word for word in ("Acme", "7777", "7,777", "secret plant", "ceased") if word in text]
        assert "resold" in birch.get("/api/v1/report", params={"month": "this month"}).text
        assert birch.get("/api/v1/report", params=MONTH | {"connection": "resold"}).status_code == 404
        assert olga.get("/api/v1/explain", params={"connection": "ceased", "at": CUT}).is_success

        added = olga.post("/api/v1/corrections", json={"connection": "resold", "reason": "Wrong customer"})
        assert (added.status_code, credits(birch)) == (201, {"other": 0, "resold": 50})
        audit = words(olga.get("/audit").text, "events")
        assert all(said in audit for said in ("dated edit 1", "a removed row keeps its terms", "Wrong customer"))
        assert "dated again" in olga.get("/cancel", params={"kind": "correction", "id": 1}).text
        olga.delete("/api/v1/corrections/1").raise_for_status()
        assert credits(birch) == {"other": 0}
