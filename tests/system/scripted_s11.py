"""An MME's side of S11, written from TS 29.274 apart from lib/gtpv2."""
import ipaddress
import socket
import struct
from dataclasses import dataclass
from typing import Optional

PORT = 2123
MME_TEID = 0x4321

ECHO, CREATE_SESSION, MODIFY_BEARER, DELETE_SESSION = 1, 32, 34, 36
DELETE_BEARER_COMMAND, BEARER_RESOURCE_COMMAND, PAGING_FAILED = 66, 68, 70
CREATE_BEARER, UPDATE_BEARER, DELETE_BEARER = 95, 97, 99
CREATE_FORWARDING, DELETE_FORWARDING, RELEASE_ACCESS_BEARERS, DOWNLINK_DATA = 166, 168, 170, 176

IMSI, CAUSE, RECOVERY, APN, AMBR, EBI, INDICATION, PCO, PAA = 1, 2, 3, 71, 72, 73, 77, 78, 79
BEARER_QOS, FLOW_QOS, RAT_TYPE, TAD, FTEID, BEARER, PDN_TYPE, PTI = 80, 81, 82, 85, 87, 93, 99, 100

ACCEPTED, CONTEXT_NOT_FOUND = 16, 64
Tunnel = tuple[str, int]


def ie(kind: int, value: bytes | int, instance: int = 0) -> bytes:
    value = bytes([value]) if isinstance(value, int) else value
    return struct.pack(">BHB", kind, len(value), instance) + value


def cause(value: int = ACCEPTED) -> bytes:
    return ie(CAUSE, bytes([value, 0]))


def fteid(interface: int, tunnel: Tunnel, instance: int = 0) -> bytes:
    address = ipaddress.ip_address(tunnel[0])
    flags = (0x80 if address.version == 4 else 0x40) | interface
    return ie(FTEID, struct.pack(">BI", flags, tunnel[1]) + address.packed, instance)


def find(ies: bytes, kind: int, instance: Optional[int] = None) -> bytes:
    while ies:
        found, length, found_instance = struct.unpack_from(">BHB", ies)
        if found == kind and instance in (None, found_instance):
            return ies[4:4 + length]
        ies = ies[4 + length:]
    raise KeyError(kind)


def teid_in(ies: bytes, instance: Optional[int] = None) -> int:
    return int.from_bytes(find(ies, FTEID, instance)[1:5], "big")


@dataclass
class Message:
    kind: int
    teid: int
    sequence: int
    ies: bytes

    @property
    def cause(self) -> int:
        return find(self.ies, CAUSE)[0]


@dataclass
class Session:
    teid: int
    uplink_teid: int
    paa: bytes
    ies: bytes

    @property
    def ipv4(self) -> str:
        return str(ipaddress.ip_address(self.paa[-4:]))

    @property
    def ipv6(self) -> str:
        return str(ipaddress.ip_address(self.paa[2:18]))


class ScriptedMme:
    def __init__(self, address: str, gateway: str) -> None:
        self.address = address
        self.gateway = gateway
        self.socket = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                    socket.SOCK_DGRAM)
        self.socket.bind((address, PORT))
        self.socket.settimeout(20)
        self.sequence = 0
        self.datagrams: list[bytes] = []
        self.unread = b""

    def send(self, kind: int, teid: int, ies: bytes = b"", sequence: Optional[int] = None) -> int:
        """Returns the sequence number."""
        if sequence is None:
            self.sequence += 1
            is_command = kind in (DELETE_BEARER_COMMAND, BEARER_RESOURCE_COMMAND)
            sequence = self.sequence | is_command << 23
        body = (b"" if kind == ECHO else struct.pack(">I", teid)) + struct.pack(">I", sequence << 8)
        header = struct.pack(">BBH", 0x40 if kind == ECHO else 0x48, kind, len(body + ies))
        self.socket.sendto(header + body + ies, (self.gateway, PORT))
        return sequence

    def receive(self) -> Message:
        """The next message other than an Echo Request, piggybacked or not."""
        while not self.unread or self.unread[1] == ECHO:
            self.unread = self.socket.recv(4096)
            self.datagrams.append(self.unread)
        flags, kind, length = struct.unpack_from(">BBH", self.unread)
        body, self.unread = self.unread[4:4 + length], self.unread[4 + length:]
        teid, sequence = struct.unpack_from(">II", body if flags & 8 else bytes(4) + body)
        return Message(kind, teid, sequence >> 8, body[8 if flags & 8 else 4:])

    def ask(self, kind: int, teid: int, ies: bytes = b"") -> Message:
        sequence = self.send(kind, teid, ies)
        reply = self.receive()
        assert reply.sequence == sequence, reply
        return reply

    def answer(self, request: Message, session: Session, ies: bytes = cause()) -> None:
        self.send(request.kind + 1, session.teid, ies, request.sequence)

    def sync(self) -> int:
        """Shows that nothing else is on its way. Returns the gateway's restart counter."""
        return find(self.ask(ECHO, 0, ie(RECOVERY, 1)).ies, RECOVERY)[0]

    def creation(self, imsi: str, apn: str = "internet", pdn_type: int = 1, ebi: int = 5) -> bytes:
        swapped = "".join(low + high for high, low in zip(imsi[::2], (imsi + "f")[1::2]))
        qos = ie(BEARER_QOS, bytes([8 << 2, 9]) + bytes(20))
        blank = {1: bytes(4), 2: b"\x40" + bytes(16), 3: b"\x40" + bytes(20)}[pdn_type]
        return b"".join([
            ie(IMSI, bytes.fromhex(swapped)), ie(RAT_TYPE, 6),
            ie(INDICATION, b"\x80\x08\0"),  # dual address, piggybacking
            fteid(10, (self.address, MME_TEID)), ie(APN, bytes([len(apn)]) + apn.encode()),
            ie(PDN_TYPE, pdn_type), ie(PAA, bytes([pdn_type]) + blank),
            ie(AMBR, struct.pack(">II", 1000, 2000)), ie(BEARER, ie(EBI, ebi) + qos)])

    def create(self, imsi: str, apn: str = "internet", pdn_type: int = 1, ebi: int = 5,
               teid: int = 0, more: bytes = b"") -> Session:
        reply = self.ask(CREATE_SESSION, teid, self.creation(imsi, apn, pdn_type, ebi) + more)
        assert (reply.cause, reply.teid) == (ACCEPTED, MME_TEID)
        return Session(teid_in(reply.ies, 0), teid_in(find(reply.ies, BEARER), 0),
                       find(reply.ies, PAA), reply.ies)

    def connect(self, session: Session, enb: Tunnel, ebi: int = 5) -> None:
        bearer = ie(BEARER, ie(EBI, ebi) + fteid(0, enb))
        assert self.ask(MODIFY_BEARER, session.teid, bearer).cause == ACCEPTED

    def release(self, session: Session) -> None:
        assert self.ask(RELEASE_ACCESS_BEARERS, session.teid).cause == ACCEPTED

    def delete(self, session: Session, ebi: int = 5) -> int:
        towards_pgw = ie(INDICATION, b"\x08\0")
        return self.ask(DELETE_SESSION, session.teid, ie(EBI, ebi) + towards_pgw).cause

    def accept_bearer(self, request: Message, session: Session, ebi: int, enb: Tunnel) -> int:
        """Returns the bearer's uplink TEID."""
        assert request.kind == CREATE_BEARER
        teid = teid_in(find(request.ies, BEARER), 0)
        bearer = ie(EBI, ebi) + cause() + fteid(0, enb) + fteid(1, (self.gateway, teid), 1)
        self.answer(request, session, cause() + ie(BEARER, bearer))
        return teid
