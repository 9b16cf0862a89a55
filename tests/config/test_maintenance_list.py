import pytest

from monitor.config.load import load_config
from monitor.errors import UsageError
from monitor.parsing.zones import utc_text

NIGHT = ("2026-11-13T22:00:00Z", "2026-11-14T00:00:00Z")


@pytest.fixture
def load(tmp_path):
    def load(content, maintenance="windows.csv"):
        (tmp_path / "windows.csv").write_text(content)
        (tmp_path / "availmon.yaml").write_text(
            "timezone: Europe/Berlin\n"
            "connections: [{id: a, labels: {Customer: Acme}}, {id: b}, {id: 'x, y'}]\n"
            f"maintenance: {maintenance}"
        )
        return load_config(tmp_path / "availmon.yaml").maintenance

    return load


def times(window):
    return [tuple(map(utc_text, each)) for each in window.occurrences("Europe/Berlin", 0, 2**32)]


@pytest.mark.parametrize(
    "content",
    [
        "connections,start,end,reason\na,2026-11-13T23:00,2026-11-14T01:00,Splice",
        "Planned work\n\nCircuit;From;To;Description\na;13.11.2026 23:00;14.11.2026 01:00;Splice",
        "Circuit,Start,Duration,Reason\na,11/13/2026 11:00 PM,2h,Splice",
        "Circuit,Start,Duration,Reason\na,13 Nov 2026 23:00,2:00,Splice",
        "Circuit;Start;Duration (h);Reason\na;13.11.2026 23:00;2,0;Splice",
        "Circuit,Start,Duration (min),Reason,Ticket\na,2026-11-13 23:00,120,Splice,4711",
        "Circuit,Date,Start,End,Reason\na,13/11/2026,23:00,01:00,Splice",
        "Circuit,Start Date,Start Time,End Date,End Time,Reason\na,13/11/2026,23:00,14/11/2026,1:00,Splice",
        "Circuit,Start (UTC),End (UTC),Reason\na,2026-11-13 22:00,2026-11-14 00:00,Splice",
        "Circuit,Start,End,Time Zone,Reason\na,2026-11-13 17:00,2026-11-13 19:00,America/New_York,Splice",
    ],
)
def test_the_same_night_as_people_write_it(load, content):
    (window,) = load(content)
    assert (window.connections, times(window), window.reason) == (("a",), [NIGHT], "Splice")


def test_what_a_row_covers(load):
    cells = ['"a, b",,', '"x, y",,', "a,Acme,", ",Acme,", ",,site=Bonn", "all,,"]
    windows = load(
        "connections,customer,labels,start,duration\n" + "".join(f"{each},2026-11-13,1h\n" for each in cells)
    )
    assert [(window.connections, window.labels) for window in windows] == [
        (("a", "b"), {}),
        (("x, y",), {}),
        (("a",), {}),
        ((), {"Customer": "Acme"}),
        ((), {"site": "Bonn"}),
        ((), {}),
    ]


@pytest.mark.parametrize(
    "content", ["Leitung,Start,Duration\na,2026-11-13,1h", "Circuit,Start,Duration\n,2026-11-13,1h"]
)
def test_a_row_never_excuses_the_whole_network_by_mistake(load, content):
    with pytest.raises(UsageError, match=r"windows.csv:2: it is not clear what the window covers"):
        load(content)


def test_files_and_windows_share_the_list_and_keep_their_places(load):
    content = "connections,start,duration,repeat\na,2026-11-13,1h,FREQ=WEEKLY;COUNT=2\n"
    windows = load(content, "[{file: windows.csv}, {start: 2026-01-01, duration: 1d}]")
    assert [len(times(window)) for window in windows] == [2, 1]
    with pytest.raises(UsageError, match=r"availmon.yaml:3: maintenance\[1\]: a window has either"):
        load(content + "b,2026-11-13,1h,\n", "[windows.csv, {start: 2026-01-01}]")
    with pytest.raises(UsageError, match=r"windows.csv:3: a window has either"):
        load(content + "b,2026-11-13,,\n")
