from monitor import doubts
from tests.formats.support import read

DOWN = "%LINK-3-UPDOWN: Interface Serial0/0, changed state to down"
UP = DOWN.replace("to down", "to up")
NETWORK = {
    "connections": [
        {"id": "one", "device": "r1", "interface": "Serial0/0"},
        {"id": "three", "device": "r3", "interface": "Serial0/3"},
    ],
    "syslog": {"hosts": {"192.0.2.1": "r1", "192.0.2.2": "r2", "2001:db8::1": "r1"}},
}


def with_doubts(lines, config=NETWORK, **options):
    """What the lines give, and the count of each kind of doubt."""
    with doubts.gathered(private=True) as noted:
        found = read(lines if isinstance(lines, str) else "\n".join(lines) + "\n", config, **options)
    return found, {kind: count for kind, count in noted.counts().items() if kind != "syslog_assumed_year"}
