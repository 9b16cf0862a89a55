import math
import re
from pathlib import Path

import networkx as nx
import pytest

from monitor import doubts
from monitor.errors import AvailmonError, UsageError

HOUR, DAY = 3_600, 86_400
YEAR = 365 * DAY
# A ring A, B, C with a spur to D.
RING = "source,target,availability,mttr\nA,B,0.9,1h\nB,C,0.8,1h\nA,C,0.7,1h\nC,D,0.99,1h\n"
A_TO_C = 1 - 0.3 * (1 - 0.72)
JANUARY = 1_735_689_600


def edge_list(graph):
    return "source,target\n" + "".join(f"{a},{b}\n" for a, b in nx.convert_node_labels_to_integers(graph).edges)


def status(connection, *outages):
    changes = [(-1, "active"), *(each for a, b in outages for each in ((a, "inactive"), (b, "active")))]
    return [{"type": "status", "connection": connection, "time": JANUARY + t, "state": state} for t, state in changes]


def test_a_pair_in_the_operators_terms(availmon):
    found = availmon("network n.csv --from A --to D --mission 2h --format json", n_csv=RING)
    assert found["availability"] == pytest.approx(A_TO_C * 0.99)
    assert found["downtime_seconds_per_year"] == pytest.approx((1 - A_TO_C * 0.99) * YEAR)
    assert [cut["elements"] for cut in found["single_points_of_failure"]] == [["C-D"], ["C"]]
    assert [cut["elements"] for cut in found["two_element_cuts"]] == [["B-C", "A-C"], ["A-B", "A-C"]]
    assert [each["element"] for each in found["ranking"]] == ["A-C", "B-C", "A-B", "C-D"]
    assert found["ranking"][0]["gain"] == pytest.approx(0.99 * (1 - A_TO_C))
    staying_up = found["availability"] * math.exp(-2 * HOUR / found["mtbso_seconds"])
    assert found["operational_availability"] == pytest.approx(staying_up)


def test_one_link_gives_back_its_own_figures(availmon):
    found = availmon("network n.csv --format json", n_csv="source,target,mtbf,mttr\nA,B,99h,1h")
    assert [found[key] for key in ("availability", "mtbso_seconds", "mttr_seconds")] == pytest.approx(
        [0.99, 99 * HOUR, HOUR]
    )


def test_the_table(availmon):
    text = availmon("network n.csv --matrix --paths --top 2", n_csv=RING.replace("D", "[red]D"))
    assert re.search(r"Availability +89\.29%", text)
    assert re.search(r"link C-\[red\]D +3\.65 days +\[red\]D", text)
    assert "And 2 more" in text
    assert all(title in text for title in ("Two-element cuts", "Minimal paths (3)", "Each pair", "Node to network"))


def test_what_a_loss_cuts_off(availmon):
    found = availmon("network n.csv --lose C --format json", n_csv=RING)
    assert (found["availability"], found["lost"], found["cut_off"]) == (0, ["C"], ["D"])
    found = availmon("network n.csv --lose C-A --from A --to C --format json")
    assert (found["availability"], found["cut_off"]) == (pytest.approx(0.72), [])
    assert found["before_loss"]["availability"] == pytest.approx(A_TO_C)


def test_what_if_and_survival(availmon):
    assert availmon("network n.csv --from A --to D --set A-C=100% --format json", n_csv=RING)["availability"] == 0.99
    threatened = "source,target,survival\nA,B,0.5\nA,B,0.5\nB,C,"
    found = availmon("network s.csv --survival --format json", s_csv=threatened)
    assert (found["availability"], found["downtime_seconds_per_year"]) == (0.75, None)


def test_links_in_one_duct_fail_together(availmon):
    ducted = "source,target,duct\nA,B,bridge\nA,B,bridge"
    found = availmon("network n.csv --link-availability 0.9 --group-availability 0.95 --format json", n_csv=ducted)
    assert found["availability"] == pytest.approx(0.95 * 0.99)
    assert [cut["elements"] for cut in found["single_points_of_failure"]] == [["bridge"]]


def test_past_the_work_limit_there_are_only_bounds(availmon):
    line = "network n.csv --link-availability 0.9 --from 0 --to 35"
    exact = availmon(f"{line} --format json", n_csv=edge_list(nx.grid_2d_graph(6, 6)))["availability"]
    found = availmon(f"{line} --work-limit 9000 --paths --format json")
    assert (found["exact"], found["availability"], found["ranking"], found["minimal_cuts"]) == (False, None, None, None)
    assert 0.9 < found["bounds"]["lower"] < exact < found["bounds"]["upper"] < 1
    assert re.search(r"between .* \(bounds\)", availmon(f"{line} --work-limit 9000"))
    assert "(lower bounds)" in availmon(f"{line} --work-limit 9000 --format html")


def test_nothing_is_shown_as_perfect_unless_it_is(availmon):
    text = availmon("network n.csv --link-availability 0.999999 --matrix", n_csv=edge_list(nx.complete_graph(5)))
    assert "100%" not in text


def test_the_page_draws_the_network_and_keeps_names_as_text(availmon):
    availmon("network n.csv --from A --to <script>D -o page.html", n_csv=RING.replace("D", "<script>D"))
    page = Path("page.html").read_text()
    assert "<script" not in page
    assert "http" not in page.replace("http-equiv", "")
    assert (page.count('<g class="node'), page.count('<g class="link'), page.count("link single")) == (4, 4, 1)
    assert len(re.findall(r'<td class="s\d"', page)) == 12
    assert 'title="C to &lt;script&gt;D: 99%"' in page


class TestMeasured:
    RECORDS = (*status("x", (DAY, DAY + HOUR), (5 * DAY, 5 * DAY + 2 * HOUR)), *status("y", (40 * DAY, 41 * DAY)))
    X = 1 - 3 * HOUR / (31 * DAY)

    def ask(self, availmon, links, options="--month 2025-01", config=""):
        line = f"network n.csv --input r.jsonl {options} --format json"
        return availmon(line, n_csv=links, r_jsonl=self.RECORDS, availmon_yaml=config)

    def test_a_link_takes_the_figures_of_the_report(self, availmon):
        window = "maintenance: [{start: 2025-01-02T00:00, duration: 30m, reason: Splice}]"
        found = self.ask(availmon, "source,target,connection\nA,B,x", config=window)
        row = availmon("report --input r.jsonl --month 2025-01 --connection x --format json")["connections"][0]
        assert found["availability"] == row["ar"] > self.X
        assert (found["mtbso_seconds"], found["mttr_seconds"]) == pytest.approx((row["mtbso_seconds"], 4_500))
        assert found["elements"][2]["measured"]["outages"] == 2

    def test_nodes_services_and_ranges(self, availmon):
        links = "node,source,target,connection,availability\nA,,,y\nB,,,,1\n,A,B,both"
        config = "{connections: [{id: x}, {id: y}], services: [{id: both, all_of: [x, y]}]}"
        found = self.ask(availmon, links, "--since 2025-02-01 --until 2025-02-21", config)
        assert found["availability"] == pytest.approx(0.95**2)
        assert re.search(
            r"node A +95% +1 +19 days +24 h",
            availmon("network n.csv --input r.jsonl --since 2025-02-01 --until 2025-02-21"),
        )

    def test_one_connection_under_two_links_is_no_protection(self, availmon):
        assert self.ask(availmon, "source,target,connection\nA,B,x\nA,B,x")["availability"] == pytest.approx(self.X)

    def test_a_ducts_outages_do_not_count_twice(self, availmon):
        found = self.ask(availmon, "source,target,connection,duct,mttr,availability\nA,B,x,d\n,,,d,1h,0.999")
        assert (found["availability"], found["mttr_seconds"]) == pytest.approx((self.X, 1.5 * HOUR))

    def test_no_data_is_never_read_as_perfect(self, availmon):
        with pytest.raises(UsageError, match="link x names the connection 'x', which has no data"):
            self.ask(availmon, "source,target,connection\nA,B,x", "--month 2024-01")
        found = self.ask(availmon, "source,target,connection,availability\nA,B,x,0.5", "--month 2024-01")
        assert found["availability"] == 0.5
        assert "has no data" in found["notes"][0]

    def test_an_unknown_connection_is_named(self, availmon):
        with pytest.raises(UsageError, match="no connection 'xx'"):
            self.ask(availmon, "source,target,connection\nA,B,xx")


def test_a_likely_slip_in_a_name_is_pointed_out(availmon):
    with doubts.gathered() as found:
        availmon(
            "network n.csv --link-availability 0.9", n_csv="from,to\nBerlin,Bonn\nBonn,Ulm\nUlm,Berlin.\nUlm,Berlim"
        )
    assert [example for each in found for example in each.examples] == [
        "n.csv: 'Berlim' has only one link. Is it a slip for 'Berlin'?"
    ]


@pytest.mark.parametrize(
    ("options", "links", "message"),
    [
        ("", RING + "D,E", "link D-E has no availability and names no connection"),
        ("", "node,source,target,availability\nA,,,0.9\n,A,B,0.9", "node B has no availability"),
        ("", "source,target,availability,duct\nA,B,0.9,d", "group d has no availability"),
        ("--from A", RING, "both --from and --to"),
        ("--from A --to a", RING, "the same node"),
        ("--from A --to Z", RING, "has no node 'Z'"),
        ("--lose A-D", RING, "has no node, link or group 'A-D'"),
        ("--max-transit 2", RING, "is for pairs"),
        ("--link-availability 99", RING, "write 99%"),
        ("--set A-B", RING, "write A-B=0.9999"),
        ("--month 2025-01", RING, "nothing to measure"),
        ("--survival", RING, "needs nodes, links or groups with a `survival`"),
        ("-o missing/page.html", RING, "cannot write"),
    ],
)
def test_wrong_usage_is_explained(availmon, options, links, message):
    with pytest.raises(AvailmonError, match=message):
        availmon(f"network n.csv {options}", n_csv=links)


def test_redundancy(availmon):
    assert availmon("redundancy 1of2:300h:20h 3000h 600h 1500h --format json")["mttf_seconds"] == pytest.approx(
        329.268 * HOUR, abs=2
    )
    assert "99.91598%" in availmon("redundancy 3of4:1000h --mission 12h")
    for block, message in [("3of2:1h", "not 3 of 2"), ("300", "with a unit"), ("1of64:1e6y:1s", "too long")]:
        with pytest.raises(UsageError, match=message):
            availmon(f"redundancy {block}")
