"""The DPDK port against Linux's own IP stack and tshark, in a network namespace."""
import json
import os
import socket
import struct
import subprocess

import pytest

import netns
import rig
import tshark
from checksums import crc32c, internet_checksum

MME, LINUX, ENB = "10.1.0.2", "10.1.0.1", "10.2.0.2"
MME6, LINUX6 = "fd00:1::2", "fd00:1::1"
LINK = "s1"  # Linux's end of the MME's link
ETH_P_ALL, SOL_PACKET, PACKET_AUXDATA, SO_RCVBUFFORCE = 3, 263, 8, 33
# Without the last, tshark tries to read ciphered NAS as plain.
TSHARK_OPTIONS = ["-oip.check_checksum:TRUE", "-osctp.checksum:CRC-32c",
                  "-onas-eps.null_decipher:FALSE"]
GOOD = ["1"]


@pytest.fixture(autouse=True)
def network():
    if reason := netns.why_unavailable():
        pytest.skip(reason)
    with netns.private_network():
        yield


@pytest.fixture(params=["net_tap0,iface=s1", "net_af_packet0,iface=port"], ids=["tap", "af_packet"])
def start_port(request, start_mme):
    """tap offloads the IP checksum, and af_packet strips VLAN tags."""
    def start(addresses=(MME,), **dpdk):
        if "af_packet" in request.param:
            netns.add_veth(LINK, "port")
        servers = [{"address": address} for address in addresses]
        mme = start_mme(transport="dpdk", dpdk={"device": request.param, **dpdk},
                        settings={"mme": {"s1ap": {"server": servers}}})
        netns.ip(f"address add {LINUX}/24 dev {LINK}", f"link set {LINK} up")
        return mme
    return start


class Wire:
    """Sends raw frames on the link, and records those that the port sends."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        self.socket.bind((LINK, ETH_P_ALL))
        self.frames = []

    def receive(self, seconds=30):
        self.socket.settimeout(seconds)
        while True:
            frame, control, _, address = self.socket.recvmsg(10000, 100)
            tag, tag_type = struct.unpack_from("HH", control[0][2], 16)
            if tag:
                frame = frame[:12] + struct.pack(">HH", tag_type, tag) + frame[12:]
            if address[2] != socket.PACKET_OUTGOING:
                self.frames.append(frame)
                return frame

    def dissect(self, folder, fields):
        with pytest.raises(BlockingIOError):
            while True:
                self.receive(0)
        self.socket.close()
        tshark.write_pcap(folder / "port.pcap", "eth_withoutfcs", self.frames)
        return tshark.read_pcap(folder / "port.pcap", fields, TSHARK_OPTIONS)


def ping(payload, options=b"", wait=True):
    """Through Linux's routes, ARP and IP. Returns the reply's payload."""
    rest = struct.pack(">HH", 7, 1) + payload
    with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP) as icmp:
        icmp.settimeout(30)
        icmp.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, options)
        icmp.sendto(b"\x08\x00" + internet_checksum(b"\x08\x00" + rest) + rest, (MME, 0))
        return icmp.recv(10000)[28:] if wait else None


def test_linux_resolves_and_pings_the_port(start_port, tmp_path):
    mme = start_port()
    wire = Wire()
    ping(bytes(2000), wait=False)
    for size, options in [(0, b""), (57, b""), (1472, b""), (56, b"\x01\x01\x01\x00")]:
        payload = os.urandom(size)
        assert ping(payload, options) == payload

    assert "lladdr" in netns.ip(f"neighbour show {MME}")
    # For af_packet, Linux joins the large ping's fragments and then cuts the frame short.
    counters = mme.status()["counters"]["transport"]
    assert (counters["ip_fragments"], counters["frames_malformed"]) in [(2, 0), (0, 1)]
    frames = wire.dissect(tmp_path, ["ip.checksum.status", "icmp.checksum.status"])
    assert [frame["icmp.checksum.status"] + frame["ip.checksum.status"]
            for frame in frames if frame["icmp.checksum.status"]] == [GOOD + GOOD] * 4
    assert not any(map(tshark.problems, frames))


def test_a_clean_start_logs_no_dpdk_warning(start_port):
    lines = start_port().log.splitlines()
    assert any("serves S1" in line for line in lines)
    assert not [line for line in lines if " warn " in line and "dpdk:" in line]


def test_phones_attach_through_a_gateway(start_port, build, tmp_path):
    start_port(prefix_length=24, gateway=LINUX)
    netns.enable_forwarding()
    netns.add_veth("ran", "enb")
    netns.ip("address add 10.2.0.1/24 dev ran")
    netns.answer_arp_for_routes("ran")
    wire = Wire()
    load = subprocess.run(
        [build / "fastmme-load", "--transport", "dpdk", "--device", "net_af_packet0,iface=enb",
         "--local", ENB, "--target", MME, "--ues", "20", "--enbs", "2", "--scenario", "service",
         "--json"], capture_output=True, text=True, timeout=120)
    assert load.returncode == 0, load.stdout + load.stderr
    assert json.loads(load.stdout)["completed"] == 20

    frames = wire.dissect(tmp_path, ["ip.checksum.status", "sctp.checksum.status", "ip.dst",
                                     "arp.dst.proto_ipv4", "s1ap.procedureCode"])
    packets = [frame for frame in frames if frame["sctp.checksum.status"]]
    assert sum(len(packet["s1ap.procedureCode"]) for packet in packets) >= 5 * 20
    for packet in packets:
        assert packet["ip.checksum.status"] == packet["sctp.checksum.status"] == GOOD
        assert packet["ip.dst"] == [ENB] and not packet["_ws.malformed"]
    assert not any(frame["arp.dst.proto_ipv4"] == [ENB] for frame in frames)


def test_a_vlan_port_answers_its_own_tag_alone(start_port, tmp_path):
    mme = start_port(vlan=100)
    wire = Wire()
    our_mac = bytes.fromhex("020000000009")
    us, them = socket.inet_aton("10.1.0.9"), socket.inet_aton(MME)
    who_has = bytes.fromhex("0806 0001 0800 0604 0001") + our_mac + us + bytes(6) + them
    tag = bytes.fromhex("8100 0064")
    for any_tag in (b"", bytes.fromhex("8100 0065"), tag):
        wire.socket.send(b"\xff" * 6 + our_mac + any_tag + who_has)
    while (reply := wire.receive())[:6] != our_mac:
        pass

    ports, init = struct.pack(">HHI", 5000, 36412, 0), struct.pack(
        ">BBHIIHHI", 1, 0, 20, 0x1234, 65536, 2, 2, 1)
    sctp = ports + crc32c(ports + bytes(4) + init) + init
    ip = struct.pack(">BBHIBB", 0x45, 0, 20 + len(sctp), 0, 64, socket.IPPROTO_SCTP)
    ip += internet_checksum(ip + us + them) + us + them
    wire.socket.send(reply[6:12] + our_mac + tag + b"\x08\x00" + ip + sctp)
    wire.receive()

    frames = wire.dissect(tmp_path, ["vlan.id", "sctp.chunk_type", "ip.checksum.status",
                                     "sctp.checksum.status"])
    assert all(frame["vlan.id"] == ["100"] and not tshark.problems(frame) for frame in frames)
    init_ack = frames[-1]
    assert init_ack["sctp.chunk_type"] == ["2"]
    assert init_ack["ip.checksum.status"] == init_ack["sctp.checksum.status"] == GOOD
    assert mme.status()["counters"]["transport"]["arp_replies_sent"] == 1


def ping6(address, payload, options=b""):
    """Through Linux's routes, neighbour discovery and checksums. Returns the reply's payload."""
    with socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as icmp:
        icmp.settimeout(30)
        icmp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_DSTOPTS, options)
        icmp.sendto(b"\x80" + bytes(7) + payload, (address, 0, 0, socket.if_nametoindex(LINK)))
        while (reply := icmp.recv(10000))[0] != 129:
            pass
        return reply[8:]


def test_linux_discovers_and_pings_both_families(start_port, tmp_path):
    start_port([MME, MME6])
    netns.ip(f"address add {LINUX6}/64 dev {LINK} nodad")
    wire = Wire()
    for size, options in [(0, b""), (57, b""), (1452, b""), (56, bytes([0, 0, 1, 4, 0, 0, 0, 0]))]:
        payload = os.urandom(size)
        assert ping6(MME6, payload, options) == payload
    assert ping(b"too") == b"too"

    netns.ip(f"address add {MME6}/64 dev {LINK}")
    rig.wait_until(lambda: "dadfailed" in netns.ip(f"address show {LINK}"), "the defence", 30)
    netns.ip(f"address add fe80::9/64 dev {LINK} nodad")
    with socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as query:
        query.sendto(b"\x82" + bytes(27), ("ff02::1", 0, 0, socket.if_nametoindex(LINK)))
    while (report := wire.receive())[38:54] != socket.inet_pton(socket.AF_INET6, "ff02::16"):
        pass
    assert ping6(socket.inet_ntop(socket.AF_INET6, report[22:38]), b"link-local") == b"link-local"

    frames = wire.dissect(tmp_path, ["icmpv6.type", "icmpv6.checksum.status"])
    assert {kind for frame in frames for kind in frame["icmpv6.type"]} == {"129", "136", "143"}
    assert all(frame["icmpv6.checksum.status"] in (GOOD, []) for frame in frames)
    assert not any(map(tshark.problems, frames))


def test_phones_attach_over_ipv6(start_port, build, tmp_path):
    start_port([MME6])
    wire = Wire()
    load = subprocess.run(
        [build / "fastmme-load", "--transport", "dpdk", "--device", f"net_af_packet0,iface={LINK}",
         "--local", "fd00:1::9", "--target", MME6, "--ues", "20", "--radio-capability", "4000",
         "--json"], capture_output=True, text=True, timeout=120)
    assert load.returncode == 0, load.stdout + load.stderr

    frames = wire.dissect(tmp_path, ["ipv6.dst", "sctp.checksum.status"])
    packets = [frame for frame in frames if frame["sctp.checksum.status"]]
    assert packets and not any(frame["_ws.malformed"] for frame in frames)
    for packet in packets:
        assert (packet["ipv6.dst"], packet["sctp.checksum.status"]) == (["fd00:1::9"], GOOD)


@pytest.mark.parametrize("own, linux", [("10.1.0.3", LINUX), ("fd00:1::3", LINUX6)])
def test_s11_answers_linux_s_udp_at_an_address_of_its_own(start_mme, own, linux):
    gtpc = {"server": [{"address": own}], "client": {"sgwc": [{"address": linux}]}}
    start_mme(transport="dpdk", dpdk={"device": f"net_tap0,iface={LINK}"}, s11_on_port=True,
              settings={"mme": {"s1ap": {"server": [{"address": MME}]}, "gtpc": gtpc}})
    netns.ip(f"address add {LINUX}/24 dev {LINK}", f"address add {LINUX6}/64 dev {LINK} nodad",
             f"link set {LINK} up")
    echo_request = bytes.fromhex("4001 0009 123456 00  03 0001 00 07")
    with socket.socket(socket.AF_INET6 if ":" in own else socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        udp.connect((own, 2123))
        udp.send(echo_request)
        assert udp.recv(100)[:7] == bytes.fromhex("4002 0009 123456")
