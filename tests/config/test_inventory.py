import gzip
from datetime import datetime

import pytest
import xlsxwriter

from monitor.config.load import load_config
from monitor.errors import UsageError

CLEAN = "id,path,sla,since,cir,customer\nköln-1,VC-4,gold,2026-01-15,64000,Müller AG\n0123,E1,,2026-03-04,,Acme\n"
EXPECTED = [
    ("köln-1", "VC-4", "gold", datetime(2026, 1, 15), 64_000, {"customer": "Müller AG"}),
    ("0123", "E1", None, datetime(2026, 3, 4), None, {"customer": "Acme"}),
]


@pytest.fixture
def load(tmp_path):
    def load(content, config="inventory: circuits.csv"):
        if content is not None:
            (tmp_path / "circuits.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "availmon.yaml").write_text("slas: {gold: {availability: 99.9%}}\n" + config)
        return load_config(tmp_path / "availmon.yaml")

    return load


def summary(config):
    return [(each.id, each.path, each.sla, each.since, each.cir, each.labels) for each in config.connections]


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "german": "Leitungen;;\n;;\nCircuit ID;Path Type;SLA;Since;CIR;Customer\n"
    'köln-1;vc4;GOLD;15.01.2026;64.000;Müller AG\n;;;;;\n="0123";e1;;04.03.26;;Acme\n',
    "american": "ID,Path,SLA,Since,CIR (kbit/s),Customer\n"
    "köln-1,VC 4,Gold,1/15/2026,64,Müller AG\n0123,E1,,3/4/2026,,Acme",
    "dashes for nothing": CLEAN.replace(",,", ",-,"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_an_inventory_as_people_save_it(load, content):
    assert summary(load(content)) == EXPECTED


def test_a_workbook_with_a_title_real_dates_and_a_sheet_of_notes(load, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "circuits.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Kept by the NOC"])
        sheet = book.add_worksheet("Circuits")
        sheet.write_row(0, 0, ["Circuits"])
        sheet.write_row(2, 1, ["ID", "Path", "SLA", "Since", "CIR", "Customer"])
        for number, row in enumerate(EXPECTED, 3):
            sheet.write_row(number, 1, [*row[:-1], row[-1]["customer"]])
    assert summary(load(None, "inventory: circuits.xlsx")) == EXPECTED


def test_methods_lists_and_ports_have_columns_and_defaults_apply(load):
    config = load(
        'id,loopback.interval,Status Hold,requires,device,interface,dlci\na,5,2m,"near, far",r1,Se0/0,102\n',
        "inventory: circuits.csv\ndefaults: {path: E1, loopback: {enter: 3}}",
    )
    a = config.by_id["a"]
    assert (a.path, a.loopback.interval, a.loopback.enter, a.status.hold) == ("E1", 5, 3, 120)
    assert (a.requires, a.device, a.interface, a.dlci, a.labels) == (("near", "far"), "r1", "Se0/0", 102, {})


def test_the_configuration_can_add_to_a_row_but_not_contradict_it(load):
    config = load(CLEAN, "inventory: circuits.csv\nconnections: [{id: '0123', labels: {site: Bonn}}]")
    assert len(config.connections) == 2
    assert (config.by_id["0123"].path, config.by_id["0123"].labels) == ("E1", {"customer": "Acme", "site": "Bonn"})
    with pytest.raises(UsageError, match=r"circuits.csv:3: path is 'E1' here, and 'T1' under `connections`"):
        load(CLEAN, "inventory: circuits.csv\nconnections: [{id: '0123', path: T1}]")


def test_a_column_that_is_nearly_a_key_is_pointed_out(load, caplog):
    assert load("id,untill\na,2026-01-01\n").by_id["a"].until is None
    assert "Did you mean `until`?" in caplog.text


def test_options_settle_what_the_file_cannot(load):
    content = "id,since,customer\na,03/04/2026,Ромашка\n".encode("cp1251")
    with pytest.raises(UsageError, match=r"circuits.csv:2: customer: .*'Ромашка' in cp1251.*`encoding`"):
        load(content)
    with pytest.raises(UsageError, match=r"circuits.csv:2: since: .*`date_order`"):
        load(content, "inventory: {file: circuits.csv, encoding: cp1251}")
    config = load(content, "inventory: [{file: circuits.csv, encoding: cp1251, date_order: day-first}]")
    assert (config.by_id["a"].since, config.by_id["a"].labels) == (datetime(2026, 4, 3), {"customer": "Ромашка"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,path\na,E1\nb,VC-5\n", "circuits.csv:3: path: 'VC-5' is not one of"),
        ("id,sla\na,silver\n", "circuits.csv:2: sla: there is no SLA 'silver'"),
        ("id\na\n\na\n", "circuits.csv:4: the id 'a' is used twice; the first is at .*circuits.csv:2"),
        ("id,path\n,E1\n", "circuits.csv:2: the row has no id"),
        ("id,cir\na,fast\n", "circuits.csv:2: cir: 'fast' is not a number"),
        ("id,site\na,Bonn,Beuel\n", "circuits.csv:2: the row has 3 cells, and the header has 2"),
        ("id,site,Site\na,1,2\n", "circuits.csv:1: two columns are named 'site'"),
        ("what,where\na,b\n", "no header in the first 100 rows; it needs the column id"),
    ],
)
def test_a_mistake_is_named_with_its_row(load, content, message):
    with pytest.raises(UsageError, match=message):
        load(content)
