"""Two hosts of the tests' own, in network namespaces joined by a veth pair. Nothing in them can reach further."""

import ctypes
import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from tests.support.tools import missing, need

_CLONE_NEWNET = 0x40000000


def _enter(descriptor):
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns")


class Host:
    def __init__(self, name):
        self.name = name

    def run(self, program, *arguments, **options):
        with self.entered():
            subprocess.run([need(program), *arguments], check=True, text=True, **options)

    @contextmanager
    def entered(self):
        """This thread is on the host, with the sockets, threads and processes that it makes meanwhile."""
        with open("/proc/thread-self/ns/net") as before, open(f"/run/netns/{self.name}") as host:
            _enter(host.fileno())
            try:
                yield
            finally:
                _enter(before.fileno())

    @contextmanager
    def started(self, *command, **options):
        with self.entered():
            process = subprocess.Popen(list(map(str, command)), **options)
        try:
            yield process
        finally:
            process.kill()
            process.wait()

    def cut(self, addresses, start, end):
        """The kernel drops all that comes to these addresses of the host from one Unix second to another."""
        rules = "".join(
            f"{'ip6' if ':' in each else 'ip'} daddr {each} meta time >= {start} meta time < {end} drop\n"
            for each in addresses
        )
        chain = f"chain cut {{\ntype filter hook input priority 0\n{rules}}}"
        self.run("nft", "--file", "-", input=f"table inet cuts {{\n{chain}\n}}\n")


@contextmanager
def two_hosts():
    """The near one is 192.0.2.1 and 2001:db8::1. The far one has the addresses that end in 2 to 9."""
    ip = need("ip")
    if sys.platform != "linux" or os.geteuid():
        missing("a way to make network namespaces (run as root on Linux)")
    near, far = (Host(f"availmon-{side}-{secrets.token_hex(4)}") for side in ("near", "far"))
    with ExitStack() as cleanup:
        for host in (near, far):
            subprocess.run([ip, "netns", "add", host.name], check=True)
            cleanup.callback(subprocess.run, [ip, "netns", "delete", host.name], check=True)
        near.run("ip", "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", far.name)
        for host, numbers in ((near, [1]), (far, range(2, 10))):
            lines = [f"address add 192.0.2.{number}/24 dev wire" for number in numbers]
            lines += [f"address add 2001:db8::{number}/64 dev wire nodad" for number in numbers]
            host.run("ip", "-batch", "-", input="\n".join([*lines, "link set lo up", "link set wire up", ""]))
        yield near, far
