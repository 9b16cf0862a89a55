"""Whether a text is syslog."""

import re
from collections.abc import Sequence

from monitor.config.syslog import Pattern
from monitor.formats.syslog.header import is_surely_syslog, parse_header
from monitor.parsing import limits


def is_syslog(lines: Sequence[str], patterns: Sequence[Pattern], enough: bool) -> bool:
    """`lines` are the text's first. Until there are `enough` of them, only a sure sign counts."""
    expressions = [re.compile(pattern.match) for pattern in patterns]
    if any(is_surely_syslog(line) or any(each.search(line) for each in expressions) for line in lines):
        return True
    headers = map(parse_header, lines)
    return enough and 2 * sum(bool(header.stamps and header.hosts) for header in headers) >= len(lines)


def fits_a_pattern(head: bytes, patterns: Sequence[Pattern]) -> bool:
    """For a text that is nothing else, whose first line of interest may lie far down."""
    lines = head.decode("utf-8", "replace").splitlines() if patterns else []
    return any(re.search(pattern.match, line[: limits.MAX_SYSLOG_BYTES]) for pattern in patterns for line in lines)
