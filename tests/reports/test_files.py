import os
import stat

import pytest

from monitor.reports.files import distinct_names, safe_name, write_whole


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Harbour & Finch", "Harbour-Finch"),
        ("../../etc/passwd", "etc-passwd"),
        ('a\\b:c*?"<>|\r\n', "a-b-c"),
        ("Cre\u0301dit Балкан", "Crédit-Балкан"),
        ("Ж" * 200, "Ж" * 60),
    ],
)
def test_safe_names(text, name):
    assert safe_name(text) == name


def test_customers_never_share_a_file():
    values = ["Acme", "ACME", "A/B", "A B", "..", "?", "x" * 199 + "1", "x" * 199 + "2", "Globex"]
    names = distinct_names(values)
    assert len({name.casefold() for name in names.values()}) == len(values)
    assert names["Globex"] == "Globex"
    assert distinct_names(values[::-1]) == names


def test_a_file_keeps_its_mode_and_the_link_to_it(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_whole(link, b"new")
    assert (link.is_symlink(), real.read_text(), stat.S_IMODE(real.stat().st_mode)) == (True, "new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, b"report")
        assert reader.read() == b"report"
