"""tshark reads every kind of chunk that our SCTP sends, in both roles."""
import select
import socket
import struct
import subprocess

import tshark
from checksums import crc32c

(DATA, INIT, INIT_ACK, SACK, HEARTBEAT, HEARTBEAT_ACK, ABORT, SHUTDOWN, SHUTDOWN_ACK, ERROR,
 COOKIE_ECHO, COOKIE_ACK) = range(12)
SHUTDOWN_COMPLETE = 14
MME = "127.0.0.2"
OPTIONS = ["-osctp.checksum:CRC-32c", "-onas-eps.null_decipher:FALSE", "-osctp.tsn_analysis:FALSE"]


def judge(packets, fields=()):
    """Each field's values over all the packets, none of which may be faulty."""
    fields = ["sctp.chunk_type", *fields]
    frames = tshark.dissect("sctp", packets, ["sctp.checksum.status", *fields], OPTIONS)
    assert len(frames) == len(packets)
    for frame in frames:
        assert frame["sctp.checksum.status"] == ["1"] and not tshark.problems(frame), frame
    return {field: {value for frame in frames for value in frame[field]} for field in fields}


def test_a_whole_association_of_the_load_generator(start_mme, build):
    mme = (MME, start_mme().config["fastmme"]["udp_port"])
    packets = []
    with socket.socket(type=socket.SOCK_DGRAM) as relay:
        relay.bind(("127.0.0.1", 0))
        with subprocess.Popen([build / "fastmme-load", "--transport", "udp", "--ues", "3",
                               "--target", "%s:%d" % relay.getsockname(), "--radio-capability",
                               "4000"], stdout=subprocess.DEVNULL) as load:
            while select.select([relay], [], [], 0.1)[0] or load.poll() is None:
                if select.select([relay], [], [], 0)[0]:
                    packet, sender = relay.recvfrom(10000)
                    if sender != mme:
                        client = sender
                    relay.sendto(packet, client if sender == mme else mme)
                    packets.append(packet)
    assert load.returncode == 0
    assert set(map(int, judge(packets)["sctp.chunk_type"])) == {
        INIT, INIT_ACK, COOKIE_ECHO, COOKIE_ACK, DATA, SACK, SHUTDOWN, SHUTDOWN_ACK,
        SHUTDOWN_COMPLETE}


def tlv(kind, value=b""):
    return struct.pack(">HH", kind, 4 + len(value)) + value + bytes(-len(value) % 4)


def chunk(kind, value=b"", flags=0):
    return tlv(kind << 8 | flags, value)


def init(parameters=b"", streams=2):
    return chunk(INIT, struct.pack(">IIHHI", 0x1234, 65536, streams, streams, 1) + parameters)


def data(tsn, stream, payload):
    return chunk(DATA, struct.pack(">IHHI", tsn, stream, 5, 18) + payload, flags=3)


class Peer:
    """Plays an eNB's SCTP by hand, and keeps what it is sent."""

    def __init__(self, udp, port):
        self.udp, self.port, self.tag, self.packets = udp, port, 0, []

    def ask(self, chunks, awaited, tag=None):
        """Returns the value of the first answer that starts with the awaited chunk."""
        header = struct.pack(">HHI", 5000, 36412, self.tag if tag is None else tag)
        self.udp.sendto(header + crc32c(header + bytes(4) + chunks) + chunks, (MME, self.port))
        while True:
            self.packets.append(self.udp.recv(10000))
            if self.packets[-1][12] == awaited:
                return self.packets[-1][16:]


def test_addresses_heartbeats_gaps_errors_and_aborts(start_mme):
    server = [{"address": MME, "option": {"sctp": {"spp_hbinterval": 1}}}, {"address": "127.0.0.3"}]
    mme = start_mme(settings={"mme": {"s1ap": {"server": server}}})
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        peer = Peer(udp, mme.config["fastmme"]["udp_port"])
        peer.ask(init(streams=0), ABORT)
        peer.ask(init(tlv(11, b"enb\0")), ABORT)
        peer.ask(data(1, 0, b"x"), ABORT, tag=7)
        peer.ask(chunk(SHUTDOWN_ACK), SHUTDOWN_COMPLETE, tag=7)
        offer = peer.ask(init(tlv(0xC000) + tlv(0xC123, b"1234")), INIT_ACK)
        peer.tag, cookie_len = struct.unpack_from(">I14xH", offer)
        peer.ask(chunk(COOKIE_ECHO, offer[20:16 + cookie_len]), COOKIE_ACK)
        peer.ask(init(tlv(5, socket.inet_aton("127.0.0.9"))), ABORT, tag=0)
        peer.ask(chunk(HEARTBEAT, tlv(1, b"info")), HEARTBEAT_ACK)
        peer.ask(chunk(0xFE, b"odd"), ERROR)
        peer.ask(data(1, 9, b"x"), ERROR)
        peer.ask(data(4, 0, b"x") + data(4, 0, b"x"), HEARTBEAT)
        peer.ask(data(2, 0, b""), ABORT)

    seen = judge(peer.packets, ["sctp.cause_code", "sctp.parameter_ipv4_address",
                                "sctp.sack_gap_block_start", "sctp.sack_duplicate_tsn"])
    assert {int(code, 16) for code in seen["sctp.cause_code"]} == {1, 5, 6, 7, 9, 11}
    assert seen["sctp.parameter_ipv4_address"] == {MME, "127.0.0.3", "127.0.0.9"}
    assert seen["sctp.sack_gap_block_start"] == {"3"} and seen["sctp.sack_duplicate_tsn"] == {"4"}
