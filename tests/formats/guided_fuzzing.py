"""As `fuzzing`, but led by coverage, and it also holds the fast decoder equal to the forgiving reader.

It needs `pip install atheris`: python -m tests.formats.guided_fuzzing -max_total_time=600
"""

import logging
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["monitor.formats", "monitor.intake", "monitor.parsing", "monitor.records"]):
    from monitor.formats.json.text import parsed
    from monitor.intake.inspection import Inspection
    from tests.formats.fuzzing import CONFIG, SAMPLES, read_every_way


def compare(data):
    """Each line that is an object is read twice, since the decoder types only the fields that it has met."""
    objects = []
    for line in data.splitlines():
        with suppress(ValueError):
            if isinstance(fields := parsed(line), dict):
                objects.append((line, fields))
    fast, forgiving = Inspection(CONFIG, 10**6), Inspection(CONFIG, 10**6)
    for _ in range(2 if objects else 0):
        fast.feed(b"\n".join(line for line, _ in objects), "here")
        fast.settle()
        for _, fields in objects:
            forgiving.offer(fields, "here")
        forgiving.settle()
    assert fast.records == forgiving.records
    assert [each[2:] for each in fast.rejects] == [each[2:] for each in forgiving.rejects]


def one_input(data):
    compare(data)
    read_every_way(data)


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(SAMPLES.values()):
            Path(corpus, str(number)).write_bytes(sample)
        atheris.Setup([*sys.argv, corpus], one_input)
        atheris.Fuzz()
