"""The gateway's user plane in a private network, between a scripted eNB and Linux's IP stack."""
import ipaddress
import select
import socket
import struct
import subprocess

import pytest

import netns
import rig
import scripted_s11 as s11
import tshark

GTPU_PORT = 2152
ECHO, ERROR_INDICATION, END_MARKER, G_PDU = 1, 26, 254, 255
PDCP_NUMBER = b"\xc0\x01\x12\x34\x00"
APN = "internet,pool=10.45.0.0/16,pool6=2001:db8:45::/48,mtu=1400"
HOST, HOST6 = "10.45.0.1", "2001:db8:45::1"


def packed(address):
    return ipaddress.ip_address(address).packed


def with_checksum(data, at, pseudo_header=b""):
    whole = pseudo_header + data
    total = sum(struct.unpack(f">{len(whole) // 2}H", whole))
    return data[:at] + struct.pack(">H", -total % 0xFFFF) + data[at + 2:]


def icmp(source, destination, message):
    addresses = packed(source) + packed(destination)
    if ":" in source:
        pseudo_header = addresses + struct.pack(">II", len(message), 58)
        return (struct.pack(">IHBB", 6 << 28, len(message), 58, 255) + addresses
                + with_checksum(message, 2, pseudo_header))
    header = struct.pack(">BBHIBBH", 0x45, 0, 20 + len(message), 0, 64, 1, 0) + addresses
    return with_checksum(header, 10) + with_checksum(message, 2)


def echo_request(source, destination):
    return icmp(source, destination, bytes([128 if ":" in source else 8]) + bytes(3) + b"ping")


def gtpu(kind, teid, body=b"", extensions=b""):
    """`extensions` starts with the type of the first."""
    if extensions or kind in (ECHO, ERROR_INDICATION):
        body = b"\x00\x07\x00" + (extensions or b"\x00") + body
        return struct.pack(">BBHI", 0x36 if extensions else 0x32, kind, len(body), teid) + body
    return struct.pack(">BBHI", 0x30, kind, len(body), teid) + body


class Enb:
    def __init__(self, address, gateway, heard):
        self.address, self.gateway, self.heard = address, gateway, heard
        self.socket = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                                    socket.SOCK_DGRAM)
        self.socket.bind((address, GTPU_PORT))
        self.socket.settimeout(20)

    def send(self, datagram):
        self.socket.sendto(datagram, (self.gateway, GTPU_PORT))

    def receive(self, kind, teid):
        """What follows the mandatory header."""
        datagram = self.socket.recv(65536)
        self.heard.append(datagram)
        assert struct.unpack_from(">BHI", datagram, 1) == (kind, len(datagram) - 8, teid)
        return datagram[8:]

    def sync(self):
        """Shows that nothing else is on its way."""
        self.send(gtpu(ECHO, 0))
        assert self.receive(ECHO + 1, 0) == b"\x00\x07\x00\x00\x0e\x00"


class Network:
    def __init__(self, start_peers, gateway, mme, enbs):
        self.peers = start_peers("--no-hss", "--user-plane", "--apn", APN, address=gateway)
        self.mme = s11.ScriptedMme(mme, gateway)
        self.heard = []
        self.enb, self.target = (Enb(address, gateway, self.heard) for address in enbs)

    def attach(self, imsi=rig.FIRST_IMSI, pdn_type=1, teid=1):
        session = self.mme.create(imsi, pdn_type=pdn_type)
        self.mme.connect(session, (self.enb.address, teid))
        return session

    def wait_for(self, **counters):
        rig.wait_until(lambda: counters.items() <= self.peers.status()["gateway"].items(),
                       str(counters))


@pytest.fixture
def namespace():
    if reason := netns.why_unavailable():
        pytest.skip(reason)
    with netns.private_network():
        yield


@pytest.fixture
def network(namespace, start_peers, request):
    """tshark judges all that the eNBs heard."""
    if getattr(request, "param", "ipv4") == "ipv6":
        addresses = [f"2001:db8:1::{host}" for host in range(1, 5)]
        netns.ip(*(f"address add {address}/128 dev lo nodad" for address in addresses))
    else:
        addresses = [f"127.0.1.{host}" for host in range(1, 5)]
    made = Network(start_peers, addresses[0], addresses[1], addresses[2:])
    yield made
    for frame in tshark.dissect("gtp", made.heard, ["gtp.message"]):
        assert frame["gtp.message"]
        assert [text for text in tshark.problems(frame) if "No response seen" not in text] == []


def send_downlink(address, *payloads):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as host:
        for payload in payloads:
            host.sendto(payload, (address, 5004))


def ping(network, session, address, host):
    """Plays the phone that Linux's ping is after."""
    with subprocess.Popen(["ping", "-c1", "-W20", address], stdout=subprocess.DEVNULL) as process:
        request = network.enb.receive(G_PDU, 1)
        kind, start = (129, 40) if ":" in address else (0, 20)
        reply = icmp(address, host, bytes([kind, 0, 0, 0]) + request[start + 4:])
        network.enb.send(gtpu(G_PDU, session.uplink_teid, reply, PDCP_NUMBER))
    assert process.returncode == 0


@pytest.mark.parametrize("network", ["ipv4", "ipv6"], indirect=True)
def test_a_dual_stack_phone_gets_its_prefix_and_answers_pings(network):
    session = network.attach(pdn_type=3)
    unsolicited = network.enb.receive(G_PDU, 1)
    solicitation = icmp("fe80::2", "ff02::2", bytes([133]) + bytes(7))
    network.enb.send(gtpu(G_PDU, session.uplink_teid, solicitation))
    assert network.enb.receive(G_PDU, 1) == unsolicited
    expected = {"icmpv6.type": ["134"], "icmpv6.checksum.status": ["1"], "ipv6.hlim": ["255"],
                "icmpv6.opt.prefix": ["2001:db8:45:1::"], "icmpv6.opt.prefix.flag.a": ["1"],
                "icmpv6.opt.mtu": ["1400"]}
    assert expected.items() <= tshark.dissect("gtp", network.heard, list(expected))[0].items()
    ping(network, session, session.ipv4, HOST)
    ping(network, session, "2001:db8:45:1:aaaa::7", HOST6)


def test_a_phone_may_send_from_its_own_address_only(network):
    phone_a, phone_b = network.attach(), network.attach("999700000000002", teid=2)
    for packet in (echo_request(phone_b.ipv4, HOST), echo_request("192.0.2.9", HOST),
                   echo_request("2001:db8:45:1::2", HOST6), b"\x45", b""):
        network.enb.send(gtpu(G_PDU, phone_a.uplink_teid, packet))
    network.enb.send(gtpu(G_PDU, phone_a.uplink_teid, echo_request(phone_a.ipv4, HOST)))
    assert network.enb.receive(G_PDU, 1).endswith(b"ping")
    network.wait_for(wrong_source=5, uplink_packets=1, downlink_packets=1)


def test_a_dedicated_bearer_carries_uplink_and_the_default_one_downlink(network):
    session = network.attach()
    network.peers.query("--no-wait", "create-bearer", imsi=rig.FIRST_IMSI)
    teid = network.mme.accept_bearer(network.mme.receive(), session, 6, (network.enb.address, 2))
    network.mme.sync()
    network.enb.send(gtpu(G_PDU, teid, echo_request(session.ipv4, HOST)))
    assert network.enb.receive(G_PDU, 1).endswith(b"ping")


def test_data_for_an_idle_phone_pages_once_and_is_delivered_in_order(network):
    mme, session = network.mme, network.attach()
    mme.release(session)
    send_downlink(session.ipv4, *(bytes([i]) for i in range(70)))
    notification = mme.receive()
    assert (notification.kind, notification.teid) == (s11.DOWNLINK_DATA, s11.MME_TEID)
    mme.answer(notification, session)
    network.wait_for(buffered_packets=64, buffer_drops=6, downlink_notifications=1)
    mme.connect(session, (network.enb.address, 2))
    send_downlink(session.ipv4, b"\xff")
    assert [network.enb.receive(G_PDU, 2)[-1] for _ in range(65)] == [*range(64), 255]


def test_after_paging_fails_new_data_pages_again_and_a_detach_frees_it(network):
    mme, session = network.mme, network.attach()
    mme.release(session)
    for _ in range(2):
        send_downlink(session.ipv4, b"x")
        mme.answer(mme.receive(), session)
        mme.send(s11.PAGING_FAILED, session.teid, s11.cause(87))
        mme.sync()
    assert mme.delete(session) == s11.ACCEPTED
    network.wait_for(buffered_packets=0, buffer_drops=2, downlink_notifications=2)


def test_data_that_overtakes_the_attach_waits_without_paging(network):
    session = network.mme.create(rig.FIRST_IMSI)
    send_downlink(session.ipv4, b"early")
    network.wait_for(buffered_packets=1)
    network.mme.connect(session, (network.enb.address, 1))
    assert network.enb.receive(G_PDU, 1).endswith(b"early")


@pytest.mark.parametrize("network", ["ipv4", "ipv6"], indirect=True)
def test_each_side_tells_the_other_of_a_tunnel_that_it_does_not_know(network):
    enb, session = network.enb, network.attach()
    enb.send(gtpu(G_PDU, 0x7700, b"x"))
    enb.receive(ERROR_INDICATION, 0)
    field = "gtp.gsn_ipv6" if ":" in enb.address else "gtp.gsn_ipv4"
    frame = tshark.dissect("gtp", network.heard, ["gtp.teid_data", field])[0]
    assert (frame["gtp.teid_data"], frame[field]) == (["0x00007700"], [network.peers.address])

    send_downlink(session.ipv4, b"x")
    enb.receive(G_PDU, 1)
    address = packed(enb.address)
    for teid in (9, 1):
        enb.send(gtpu(ERROR_INDICATION, 0, struct.pack(">BIBH", 16, teid, 133, len(address))
                      + address))
    notification = network.mme.receive()
    assert (notification.kind, notification.cause) == (s11.DOWNLINK_DATA, 6)
    assert network.peers.query("tunnels", imsi=rig.FIRST_IMSI)["tunnels"] == []


def test_a_handover_forwards_data_and_ends_the_old_path(network):
    mme, source, target, session = network.mme, network.enb, network.target, network.attach()
    bearer = s11.ie(s11.EBI, 5) + s11.fteid(19, (target.address, 7))
    reply = mme.ask(s11.CREATE_FORWARDING, session.teid, s11.ie(s11.BEARER, bearer))
    forwarding = s11.teid_in(s11.find(reply.ies, s11.BEARER))
    packet = echo_request(HOST, session.ipv4)
    source.send(gtpu(G_PDU, forwarding, packet, PDCP_NUMBER))
    assert target.receive(G_PDU, 7).endswith(PDCP_NUMBER + packet)

    mme.connect(session, (target.address, 2))
    source.receive(END_MARKER, 1)
    source.send(gtpu(END_MARKER, forwarding))
    target.receive(END_MARKER, 7)
    send_downlink(session.ipv4, b"new")
    assert target.receive(G_PDU, 2).endswith(b"new")

    assert mme.ask(s11.DELETE_FORWARDING, session.teid).cause == s11.ACCEPTED
    source.send(gtpu(G_PDU, forwarding, packet))
    source.receive(ERROR_INDICATION, 0)
    assert not select.select([target.socket], [], [], 0)[0]


def test_broken_datagrams_are_counted_and_unanswered(network):
    whole = gtpu(G_PDU, 0x7700, b"", PDCP_NUMBER)
    broken = [whole[:length] for length in range(len(whole))]
    broken += [gtpu(G_PDU, 1, b"", extensions) for extensions in
               (b"\xc0", b"\xc0\x00\0\0\0", b"\xc0\x02\0\0\0", b"\xc0\x01\0\0\xc0")]
    broken += [b"\x50" + whole[1:], gtpu(ERROR_INDICATION, 0, b"\x10\0\0\0\x01\x85\0\x10abcd")]
    for datagram in broken:
        network.enb.send(datagram)
    network.enb.sync()
    network.wait_for(malformed_packets=len(broken))


def test_a_restart_makes_the_device_afresh_and_an_exit_removes_it(network):
    network.peers.query("restart")
    assert "10.45.0.0/16 dev fastmme0" in netns.ip("route")
    assert network.peers.stop() == 0
    assert "fastmme0" not in netns.ip("link")


@pytest.mark.parametrize("prefix, device, advice", [
    (["setpriv", "--bounding-set", "-net_admin"], "fastmme0", "needs CAP_NET_ADMIN"),
    ([], "lo", "a device of that name exists"),
])
def test_a_device_that_cannot_be_made_is_explained(namespace, build, tmp_path, prefix, device,
                                                   advice):
    command = [*prefix, build / "fastmme-peers", "--no-hss", "--user-plane", "--tun", device]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=30)
    assert result.returncode == 1
    assert advice in result.stderr
