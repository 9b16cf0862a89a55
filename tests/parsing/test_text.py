import gzip
import random
import string

import pytest

from monitor.parsing.text import UnreadableError, line_blocks, narrowed, read_text, unpacked

ROWS = "id,customer\n" + "a,Acme\n" * 500 + "köln-1,Société Générale\n"


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def read(data, size=1_000):
    chunks = narrowed(unpacked(pieces(data, size), "in"))
    return b"".join(block.data for block in line_blocks(chunks, "in")).decode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("size", [1, 7, 1_001])
def test_text_reads_the_same_in_pieces_of_any_size(encoding, size):
    assert read(ROWS.encode(encoding), size) == ROWS


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_wide_text_may_have_a_character_of_two_halves_anywhere(encoding):
    for before in range(120, 132):
        text = ROWS[:before] + "😀\n"
        assert read(text.encode(encoding)) == text


def test_a_password_is_not_taken_for_wide_text(tmp_path):
    chance = random.Random(1)
    for _ in range(100):
        password = "".join(chance.choices(string.ascii_letters + string.digits + string.punctuation, k=16))
        (tmp_path / "secret").write_text(password)
        assert read_text(tmp_path / "secret") == password


def test_a_log_that_begins_with_zeros_is_not_wide():
    text = "\0" * 300 + "Nov  2 11:00:00 fra-r1 %LINK-3-UPDOWN: Interface Gi0/1, changed state to down\n"
    assert read(text.encode()) == text


def test_joined_files_may_differ_in_encoding():
    assert read(ROWS.encode() + ROWS.encode("cp1252") + ROWS.encode(), 100_000) == ROWS * 3


@pytest.mark.parametrize("size", [1, 1_000])
def test_gzip_may_have_several_members_and_padding(size):
    member = gzip.compress(ROWS.encode())
    assert read(member + bytes(9) + member + bytes(512), size) == ROWS * 2


def test_gzip_with_a_wrong_checksum_is_damaged():
    with pytest.raises(UnreadableError, match="in: the gzip data is damaged"):
        read(gzip.compress(ROWS.encode())[:-8] + bytes(8))
