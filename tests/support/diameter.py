"""For the S6a tests: the driver as a process, freeDiameter as a relay, and messages by hand."""
import json
import socket
import struct
import subprocess
from pathlib import Path
from typing import Any, Optional, Sequence

import rig

S6A = 16777251
VENDOR_3GPP = 10415
REQUEST = 0x80
PROXIABLE = 0x40


def avp(code: int, value: bytes | str | int, vendor: int = 0) -> bytes:
    data = value.to_bytes(4) if isinstance(value, int) else value
    data = data.encode() if isinstance(data, str) else data
    body = (vendor.to_bytes(4) if vendor else b"") + data
    flags = 0xC0 if vendor else 0x40
    return struct.pack(">II", code, flags << 24 | 8 + len(body)) + body + bytes(-len(body) % 4)


def message(flags: int, command: int, application: int, *avps: bytes,
            ids: bytes = bytes(range(8))) -> bytes:
    body = b"".join(avps)
    header = struct.pack(">III", 1 << 24 | 20 + len(body), flags << 24 | command, application)
    return header + ids + body


def receive(link: socket.socket) -> bytes:
    """One message, or nothing once the connection has ended."""
    data = b""
    while len(data) < (wanted := int.from_bytes(data[1:4]) if len(data) >= 4 else 4):
        try:
            more = link.recv(wanted - len(data))
        except ConnectionResetError:
            more = b""
        if not more:
            return b""
        data += more
    return data


class Node:
    """tests/unit/diameter/s6a_node.c. A peer is its identity, address, port and realm."""

    def __init__(self, build: Path, role: str, identity: str, port: int = 0,
                 peers: Sequence[Sequence[Any]] = (), transport: str = "tcp") -> None:
        words = [build / "tests/unit/diameter/s6a_node", role, identity, transport, port]
        words += [word for peer in peers for word in peer]
        # The limit ends a test that would otherwise wait for a line for ever.
        self.child = subprocess.Popen(["timeout", "120", *map(str, words)], text=True, bufsize=1,
                                      stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.heard: list[str] = []
        self.status()

    def say(self, line: str) -> None:
        assert self.child.stdin
        self.child.stdin.write(line + "\n")

    def _line(self) -> str:
        assert self.child.stdout
        line: str = self.child.stdout.readline().strip()
        assert line, "the node has ended"
        return line

    def answer(self) -> str:
        """The next answer or status. Requests that come before it go to `heard`."""
        while (line := self._line())[2] == "R":
            self.heard.append(line)
        return line

    def ask(self, procedure: str, imsi: int = 0) -> str:
        self.say(f"{procedure} {imsi}")
        return self.answer().split()[-1]

    def status(self) -> rig.Json:
        self.say("status")
        return dict(json.loads(self.answer()))

    def wait_for_peers(self, count: int = 1) -> None:
        rig.wait_until(lambda: len(self.status()["up"]) == count, f"{count} peers to be up")

    def __enter__(self) -> "Node":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.communicate()
        assert self.child.returncode == 0


class Relay(rig.Process):
    """
    Debian's freeDiameterd as relay.agents. It connects to the peers that have ports on loopback.
    Told to listen on loopback, it would listen everywhere. So it listens only if given a `port`,
    in a private network that has ADDRESS.
    """
    ADDRESS = "192.0.2.1"

    def __init__(self, folder: Path, peers: dict[str, Optional[int]], port: int = 0,
                 sctp: bool = False) -> None:
        super().__init__(folder / "relay.log")
        self.config = folder / "relay.conf"
        allowed = folder / "allowed.conf"
        allowed.write_text("".join(f"ALLOW_IPSEC {name}\n" for name in peers))
        lines = ['Identity = "relay.agents"', 'Realm = "agents"', f"Port = {port}",
                 "SecPort = 0", f'ListenOn = "{self.ADDRESS}"', "No_IPv6", "TcTimer = 1",
                 "No_TCP" if sctp else "No_SCTP", f'LoadExtension = "acl_wl.fdx" : "{allowed}"']
        lines += [f'ConnectPeer = "{name}" {{ ConnectTo = "127.0.0.1"; Port = {to}; No_TLS; }}'
                  for name, to in peers.items() if to]
        self.config.write_text("".join(f"{line};\n" for line in lines))

    def start(self) -> "Relay":
        before = len(self.log) if self.log_path.exists() else 0
        self.spawn(["freeDiameterd", "-c", self.config],
                   lambda: "daemon initialized" in self.log[before:])
        return self

    def wait_for_peer(self, name: str, times: int = 1) -> None:
        opened = f"-> 'STATE_OPEN'\t'{name}'"
        rig.wait_until(lambda: self.log.count(opened) >= times, f"the relay to open {name}")
