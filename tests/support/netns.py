"""A network namespace of the test's own, which vanishes with its last process."""
import contextlib
import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

CLONE_NEWNET = 0x40000000


def why_unavailable() -> str:
    """The reason to skip a test that needs a namespace and tap devices; empty if there is none."""
    if os.geteuid() != 0:
        return "a network namespace with tap devices needs root"
    if not shutil.which("ip") or not Path("/dev/net/tun").exists():
        return "iproute2 or /dev/net/tun is missing"
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode != 0:
        return "this container may not create network namespaces"
    return ""


def _checked(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def private_network() -> Iterator[None]:
    """Moves this thread, and so the sockets and processes that it creates, to an empty network."""
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as original:
        _checked(libc.unshare(CLONE_NEWNET))
        try:
            ip("link set lo up")
            yield
        finally:
            _checked(libc.setns(original.fileno(), CLONE_NEWNET))


def ip(*commands: str) -> str:
    """Runs iproute2 commands, and returns what they print."""
    return subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True,
                          stdout=subprocess.PIPE, timeout=60).stdout


def enable_forwarding() -> None:
    """Makes the current namespace a router."""
    Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    Path("/proc/sys/net/ipv6/conf/all/forwarding").write_text("1")


def add_veth(linux_end: str, port_end: str) -> None:
    """A cable from Linux to an af_packet port. Linux itself keeps quiet at the port's end."""
    ip(f"link add {linux_end} type veth peer name {port_end}")
    Path(f"/proc/sys/net/ipv4/conf/{port_end}/arp_ignore").write_text("8")
    Path(f"/proc/sys/net/ipv4/conf/{port_end}/forwarding").write_text("0")
    Path(f"/proc/sys/net/ipv6/conf/{port_end}/disable_ipv6").write_text("1")
    ip(f"link set {port_end} up", f"link set {linux_end} up")


def answer_arp_for_routes(device: str) -> None:
    """Routes for a host on that link which has no gateway, such as fastmme-load."""
    Path(f"/proc/sys/net/ipv4/conf/{device}/proxy_arp").write_text("1")
    Path(f"/proc/sys/net/ipv4/neigh/{device}/proxy_delay").write_text("0")


def cut_off(*addresses: str) -> None:
    """This router silently stops forwarding to these IPv4 addresses, and no others."""
    rules = [f"ip daddr {address} drop;" for address in addresses]
    chain = f"chain cut {{ type filter hook forward priority 0; {' '.join(rules)} }}"
    subprocess.run(["nft", "-f", "-"], text=True, check=True, timeout=60,
                   input=f"table ip cut\ndelete table ip cut\ntable ip cut {{ {chain}; }}\n")
