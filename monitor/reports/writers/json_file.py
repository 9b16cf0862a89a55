"""The report as JSON."""

import msgspec

from monitor.reports.model import Report
from monitor.reports.writers import Options


def write(report: Report, options: Options) -> bytes:
    return msgspec.json.format(msgspec.json.encode(report)) + b"\n"
