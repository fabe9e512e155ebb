"""fastmme-peers against a scripted MME, with tshark as the judge, and against the real one."""
import itertools
import socket
import struct
import subprocess

import pytest

import rig
import scripted_s11 as s11
import tshark
from scripted_s11 import ACCEPTED, BEARER, EBI, cause, find, ie

IMSI_A, IMSI_B = rig.FIRST_IMSI, "999700000000002"
ENB = ("127.0.1.1", 0x77)
EMPTY = {"sessions": 0, "bearers": 0, "addresses": 0, "forwarding_tunnels": 0}

CER, ULR, CLR, AIR, IDR, DSR, PUR, RESET = 257, 316, 317, 318, 319, 320, 321, 322
S6A = 16777251
VENDOR_3GPP = 10415
USER_NAME, SESSION_ID, RESULT_CODE, EXPERIMENTAL_RESULT = 1, 263, 268, 297


def avp(code, value):
    if isinstance(value, int):
        value = struct.pack(">I", value)
    vendor = struct.pack(">I", VENDOR_3GPP) if code > 1000 else b""
    flags = 0xC0 if vendor else 0x40
    return (struct.pack(">II", code, flags << 24 | 8 + len(vendor + value)) + vendor + value
            + bytes(-len(value) % 4))


def find_avp(avps, wanted):
    while avps:
        code, flags_and_length = struct.unpack_from(">II", avps)
        length = flags_and_length & 0xFFFFFF
        if code == wanted:
            return avps[12 if flags_and_length >> 31 else 8:length]
        avps = avps[length + -length % 4:]
    return None


class ScriptedS6a:
    """An MME's side of S6a, written from TS 29.272 apart from lib/diameter."""
    ORIGIN = avp(264, b"mme.localdomain") + avp(296, b"localdomain")

    def __init__(self, address):
        self.socket = socket.create_connection((address, 3868), 20)
        self.ids = itertools.count(1)
        self.heard = []
        self.write(0x80, CER, self.ORIGIN + avp(257, b"\0\1\x7f\0\0\1") + avp(266, 0)
                   + avp(269, b"script") + avp(260, avp(266, VENDOR_3GPP) + avp(258, S6A)))
        assert self.result(CER) == 2001

    def write(self, flags, command, avps, ids=None):
        self.socket.sendall(struct.pack(">III", 1 << 24 | 20 + len(avps), flags << 24 | command,
                                        0 if command == CER else S6A)
                            + (ids or struct.pack(">I", next(self.ids)) * 2) + avps)

    def read(self, command):
        while True:
            start = self.socket.recv(4, socket.MSG_WAITALL)
            message = start
            while len(message) < int.from_bytes(start[1:], "big"):
                message += self.socket.recv(int.from_bytes(start[1:], "big") - len(message))
            self.heard.append(message)
            if (found := int.from_bytes(message[5:8], "big")) != 280:  # a watchdog
                assert found == command
                return message

    def result(self, command):
        avps = self.read(command)[20:]
        code = find_avp(avps, RESULT_CODE) or find_avp(find_avp(avps, EXPERIMENTAL_RESULT), 298)
        return int.from_bytes(code, "big")

    def send(self, command, imsi=IMSI_A):
        plmn = avp(1407, bytes.fromhex("99f907"))
        own = {AIR: avp(1408, avp(1410, 1)) + plmn, PUR: b"",
               ULR: avp(1032, 1004) + avp(1405, 0x22) + plmn}[command]
        self.write(0xC0, command, avp(SESSION_ID, b"mme;%d" % next(self.ids)) + avp(277, 1)
                   + self.ORIGIN + avp(283, b"localdomain") + avp(USER_NAME, imsi.encode()) + own)

    def ask(self, command, imsi=IMSI_A):
        self.send(command, imsi)
        return self.result(command)

    def answer(self, command, result=avp(RESULT_CODE, 2001)):
        request = self.read(command)
        session = avp(SESSION_ID, find_avp(request[20:], SESSION_ID))
        self.write(0x40, command, session + result + avp(277, 1) + self.ORIGIN, request[12:20])


def judged(dissector, pdus, *fields):
    """The values of each field over all the PDUs, in none of which tshark may find fault."""
    frames = tshark.dissect(dissector, pdus, fields)
    assert [problem for frame in frames for problem in tshark.problems(frame)] == []
    return [[value for frame in frames for value in frame[field]] for field in fields]


@pytest.fixture
def peers(start_peers):
    return start_peers("--ues", 20_000)


@pytest.fixture
def mme(peers):
    return s11.ScriptedMme(rig.spare_loopback_address(), peers.address)


@pytest.fixture
def s6a(peers):
    scripted = ScriptedS6a(peers.address)
    yield scripted
    scripted.socket.close()


def test_the_hss_serves_its_range_with_both_apns(s6a):
    assert [s6a.ask(command) for command in (AIR, ULR, PUR)] == [2001] * 3
    assert s6a.ask(AIR, "999700000020001") == 5001
    kasmes, apns, types, qcis = judged("diameter", s6a.heard, "diameter.KASME",
                                       "diameter.Service-Selection", "diameter.PDN-Type",
                                       "diameter.QoS-Class-Identifier")
    assert (len(kasmes), apns, types, qcis) == (1, ["internet", "ims"], ["2", "2"], ["9", "5"])


def test_the_hss_makes_requests_on_command_and_reports_the_answers(peers, s6a):
    assert s6a.ask(ULR) == 2001
    for name, command, keys in [("idr", IDR, {"imsi": IMSI_A, "apn": "ims", "ambr": 7_000_000}),
                                ("dsr", DSR, {"imsi": IMSI_A, "context_id": 2}),
                                ("reset", RESET, {})]:
        ticket = peers.query("--no-wait", name, **keys)
        s6a.answer(command)
        assert peers.outcome(ticket)["result"] == "success"
    ticket = peers.query("--no-wait", "clr", imsi=IMSI_A, type="initial-attach")
    s6a.answer(CLR, avp(EXPERIMENTAL_RESULT, avp(266, VENDOR_3GPP) + avp(298, 5001)))
    assert peers.outcome(ticket)["result"] == "user-unknown"
    rates, contexts, types = judged("diameter", s6a.heard[2:],
                                    "diameter.Max-Requested-Bandwidth-DL",
                                    "diameter.Context-Identifier", "diameter.Cancellation-Type")
    assert (rates, set(contexts), types) == (["7000000"], {"2"}, ["4"])


def test_hss_faults_strike_their_own_procedure_only(peers, s6a):
    peers.query("result", target="update-location", result="roaming-not-allowed", count=1)
    assert [s6a.ask(command) for command in (AIR, ULR, ULR)] == [2001, 5004, 2001]
    peers.query("silence", target="purge-ue")
    peers.query("delay", target="update-location", ms=600_000)
    s6a.send(PUR)
    s6a.send(ULR)
    assert s6a.ask(AIR) == 2001
    assert {"held": 1, "lost": 1, "forced": 1}.items() <= peers.status()["faults"].items()
    assert peers.query("clear")["active"] == {}
    assert s6a.result(ULR) == 2001


def test_a_phone_gets_two_pdns_with_their_servers_and_leaves_nothing(peers, mme):
    internet = mme.create(IMSI_A, more=ie(s11.PCO, bytes.fromhex("80000d00")))
    ims = mme.create(IMSI_A, "ims", 3, 6, internet.teid, ie(197, bytes.fromhex("80000100000c00")))
    assert (ims.teid, internet.ipv4, ims.ipv4) == (internet.teid, "10.64.0.2", "10.128.0.2")
    mme.connect(ims, ENB, 6)
    assert peers.query("tunnels", imsi=IMSI_A)["tunnels"] == [
        {"ebi": 6, "address": ENB[0], "teid": ENB[1]}]
    assert judged("gtpv2", mme.datagrams, "gtpv2.pdn_addr_and_prefix.ipv6",
                  "gsm_a.gm.sm.pco.dns.ipv4", "gsm_a.gm.sm.pco.pcscf.ipv4",
                  "gsm_a.gm.sm.pco.pcscf.ipv6") == [
        ["fd00:128:0:1::2"], ["8.8.8.8"], ["10.128.0.1"], ["fd00:128::1"]]
    assert [mme.delete(ims, ebi) for ebi in (5, 6, 6)] == [ACCEPTED, ACCEPTED, 64]
    assert peers.gauges() == EMPTY


def test_a_new_attach_replaces_the_session_that_an_mme_forgot(peers, mme):
    old, _, new = mme.create(IMSI_A), mme.create(IMSI_B), mme.create(IMSI_A)
    assert peers.gauges()["sessions"] == 2
    assert (mme.delete(old), mme.delete(new)) == (s11.CONTEXT_NOT_FOUND, ACCEPTED)


def test_the_gateway_makes_requests_on_command_and_reports_the_answers(peers, mme):
    session = mme.create(IMSI_A)
    ticket = peers.query("--no-wait", "create-bearer", imsi=IMSI_A, gbr=128_000)
    mme.accept_bearer(mme.receive(), session, 7, ENB)
    assert peers.outcome(ticket)["bearers"] == [{"ebi": 7, "result": "accepted"}]
    for name, keys, kind, code, result, bearers_left in [
            ("update-bearer", {"ebi": 7, "qci": 2}, s11.UPDATE_BEARER, 88, "ue-refuses", 2),
            ("downlink-data", {}, s11.DOWNLINK_DATA, 90, "unable-to-page", 2),
            ("delete-bearer", {"ebi": 7}, s11.DELETE_BEARER, ACCEPTED, "accepted", 1),
            ("delete-pdn", {}, s11.DELETE_BEARER, ACCEPTED, "accepted", 0)]:
        ticket = peers.query("--no-wait", name, imsi=IMSI_A, **keys)
        request = mme.receive()
        assert (request.kind, request.teid) == (kind, s11.MME_TEID)
        bearer = ie(BEARER, ie(EBI, 7) + cause(code)) if keys else b""
        mme.answer(request, session, cause(code) + bearer)
        assert peers.outcome(ticket)["result"] == result
        assert peers.gauges()["bearers"] == bearers_left
    qcis, rates, ports = judged("gtpv2", mme.datagrams[1:], "gtpv2.bearer_qos_label_qci",
                                "gtpv2.bearer_qos_gbr_down", "gsm_a.gm.sm.tft.port")
    assert (qcis, rates, ports) == (["1", "2"], ["128", "64"], ["5004"])
    assert "context-not-found" in peers.ctl("downlink-data", imsi=IMSI_A)["error"]


def test_a_bearer_rides_on_the_named_phones_create_session_response(peers, mme):
    ticket = peers.query("create-bearer", imsi=IMSI_B, piggyback=1)
    mme.create(IMSI_A)
    assert not mme.unread
    session = mme.create(IMSI_B)
    assert mme.unread
    mme.accept_bearer(mme.receive(), session, 6, ENB)
    assert peers.outcome(ticket)["result"] == "accepted"


def test_commands_trigger_requests_with_their_sequence_numbers(peers, mme):
    session = mme.create(IMSI_A)
    request = mme.ask(s11.BEARER_RESOURCE_COMMAND, session.teid,
                      ie(EBI, 5) + ie(s11.PTI, 9) + ie(s11.FLOW_QOS, b"\1" + bytes(20))
                      + ie(s11.TAD, bytes.fromhex("21300a023011")))
    assert find(request.ies, s11.PTI) == b"\x09"
    mme.accept_bearer(request, session, 6, ENB)
    for kind in (s11.DELETE_BEARER, s11.DELETE_BEARER_COMMAND + 1):
        reply = mme.ask(s11.DELETE_BEARER_COMMAND, session.teid, ie(BEARER, ie(EBI, 6)))
        assert reply.kind == kind
        if kind == s11.DELETE_BEARER:
            mme.answer(reply, session, cause() + ie(BEARER, ie(EBI, 6) + cause()))
    assert peers.gauges()["bearers"] == 1
    assert judged("gtpv2", mme.datagrams, "gtpv2.message_type") == [["33", "95", "99", "67"]]


def test_the_paging_container_brings_a_notification_after_the_release(mme):
    pco = b"\x80\xff\x00\x07\x99\xf9\x07page"
    session = mme.create(IMSI_A, more=ie(s11.PCO, pco))
    assert find(session.ies, s11.PCO) == pco
    mme.connect(session, ENB)
    mme.release(session)
    assert mme.receive().kind == s11.DOWNLINK_DATA


def test_a_notification_can_wait_while_the_release_is_answered(peers, mme):
    session = mme.create(IMSI_A, more=ie(s11.PCO, b"\x80\xff\x00\x07\x99\xf9\x07page"))
    mme.connect(session, ENB)
    peers.query("delay", target="downlink-data", ms=60_000)
    mme.release(session)
    mme.sync()
    assert peers.status()["faults"]["held"] == 1
    peers.query("clear")
    assert mme.receive().kind == s11.DOWNLINK_DATA


def test_a_lost_request_is_served_when_it_is_sent_again(peers, mme):
    peers.query("silence", target="create-session", count=1)
    sequence = mme.send(s11.CREATE_SESSION, 0, mme.creation(IMSI_A))
    mme.sync()
    mme.send(s11.CREATE_SESSION, 0, mme.creation(IMSI_A), sequence)
    assert mme.receive().cause == ACCEPTED
    assert peers.gauges()["sessions"] == 1


def test_a_forced_failure_changes_nothing_and_a_delayed_answer_comes(peers, mme):
    session = mme.create(IMSI_A)
    peers.query("result", target="delete-session", result="no-resources", count=1)
    peers.query("delay", target="gateway", ms=30)
    reply = mme.ask(s11.DELETE_SESSION, session.teid, ie(EBI, 5))
    assert (reply.cause, reply.teid) == (73, s11.MME_TEID)
    assert mme.delete(session) == ACCEPTED


def test_a_restart_raises_the_counter_and_old_teids_name_nobody(peers, mme):
    before, old = mme.sync(), mme.create(IMSI_A)
    peers.query("restart", target="gateway")
    assert (mme.sync(), peers.gauges()) == (before + 1, EMPTY)
    mme.create(IMSI_B)
    assert mme.delete(old) == s11.CONTEXT_NOT_FOUND
    assert peers.stop() == 0
    peers.start()
    assert mme.sync() == before + 2


def test_the_mme_attaches_and_detaches_phones_and_leaves_nothing(peers, start_mme):
    mme = start_mme(settings=peers.mme_settings())
    peers.wait_for_mme()
    mme.load("--ues", 2000, "--scenario", "detach")
    rig.wait_until(lambda: peers.gauges() == EMPTY, "the last Delete Session")
    status = peers.status()
    assert status["hss"]["location_updates"] == status["gateway"]["sessions_created"] == 2000


def test_a_wrong_command_says_what_is_wrong(start_peers):
    peers = start_peers("--no-hss")
    for words, advice in [
            ("frobnicate", "unknown command"), ("delay", "ms is missing"),
            ("delay ms=-1", "whole number"), ("delay ms=1 imsi=123456", "unknown key"),
            ("delay ms=1 target=x", "no such target"), ("reset", "runs no HSS"),
            ("result target=create-session result=user-unknown", "no such result"),
            ("delete-pdn imsi=12", "6 to 15 digits"), ("create-bearer", "imsi is missing"),
            (f"create-bearer imsi={IMSI_A} tft=2", "in hex"),
            ("outcome ticket=9", "no such ticket"),
            ("restart target=hss", "must be running")]:
        assert advice in peers.ctl(*words.split())["error"]


@pytest.mark.parametrize("options, status, advice", [
    ("--bogus", 2, "unknown option"), ("--ues", 2, "needs a value"), ("--k 12", 2, "takes HEX"),
    ("--apn lab", 2, "the pool of APN lab"), ("--apn lab,pool=10.0.0.0", 2, "--apn takes"),
    ("--no-hss --no-gateway", 2, "nothing to do"),
    ("--no-gateway --subscribers none.csv", 1, "none.csv"),
])
def test_a_wrong_option_says_what_is_wrong(build, tmp_path, options, status, advice):
    result = subprocess.run([build / "fastmme-peers", *options.split()], cwd=tmp_path,
                            capture_output=True, text=True, timeout=30)
    assert result.returncode == status
    assert advice in result.stderr
