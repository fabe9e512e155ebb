"""tshark judges what the S6a driver sends: to another driver, and to a peer played by hand."""
import contextlib
import select
import socket
import threading

import pytest

import rig
import tshark
from diameter import PROXIABLE, REQUEST, S6A, VENDOR_3GPP, Node, avp, message, receive

IMSI = 999700000000001
ORIGIN = avp(264, "hss.home") + avp(296, "home")
SESSION = avp(263, "hss.home;1;2")
USER = avp(1, str(IMSI))
WITHDRAWAL = avp(1420, 2, VENDOR_3GPP)

SUBSCRIPTION = {
    "e164.msisdn": "15555550123", "Subscriber-Status": "0", "Context-Identifier": "7 7 2 3",
    "Service-Selection": "internet ims *", "PDN-Type": "2 1 3", "QoS-Class-Identifier": "9 5 8",
    "Priority-Level": "8 1 15", "Pre-emption-Capability": "1 0 1",
    "Pre-emption-Vulnerability": "0 1 1", "Subscribed-Periodic-RAU-TAU-Timer": "720",
    "Max-Requested-Bandwidth-UL": "50000000 4294967295 1000",
    "Max-Requested-Bandwidth-DL": "4294967295 20000000 2000",
    "Extended-Max-Requested-BW-UL": "5000000", "Extended-Max-Requested-BW-DL": "10000000",
    "Served-Party-IP-Address.IPv4": "10.45.0.9", "Served-Party-IP-Address.IPv6": "2001:db8::",
    "MIP-Home-Agent-Address.IPv4": "192.0.2.7"}
TO_HSS = {"User-Name": str(IMSI), "Origin-Host": "mme.home", "Destination-Realm": "home",
          "Destination-Host": "", "Auth-Session-State": "1", "applicationId": str(S6A)}
TO_MME = {**TO_HSS, "Origin-Host": "hss.home", "Destination-Host": "mme.home"}
CAPABILITIES = {"Auth-Application-Id": str(S6A), "Vendor-Id": "0 10415",
                "Host-IP-Address.IPv4": "127.0.0.1", "Product-Name": "fastmme"}
DONE = {"Result-Code": "2001"}
# By command: the request's fields, and the answer's.
EXPECTED = {
    257: (CAPABILITIES, {**CAPABILITIES, **DONE}),
    318: ({**TO_HSS, "e212.mnc": "700 410", "Number-Of-Requested-Vectors": "1",
           "Re-Synchronization-Info": b"the earlier RANDthe SIM's AUTS".hex()},
          {**DONE, "RAND": b"sixteen of RAND.".hex(), "AUTN": b"sixteen of AUTN.".hex(),
           "XRES": b"the XRES".hex(), "KASME": b"thirty-two bytes that are KASME.".hex()}),
    316: ({**TO_HSS, "RAT-Type": "1004", "3gpp.ulr_flags_bit5": "1", "3gpp.ulr_flags_bit1": "1",
           "IMEI": "01234567890123", "Software-Version": "05", "Visited-PLMN-Id": "130014"},
          {**DONE, **SUBSCRIPTION, "All-APN-Configurations-Included-Indicator": "0"}),
    321: (TO_HSS, DONE),
    317: ({**TO_MME, "Cancellation-Type": "2", "CLR-Flags": "3"}, DONE),
    319: ({**TO_MME, **SUBSCRIPTION, "All-APN-Configurations-Included-Indicator": "1"}, DONE),
    320: ({**TO_MME, "DSR-Flags": "8", "Context-Identifier": "2 256"}, DONE),
    322: ({**TO_MME, "User-Name": ""}, DONE),
    282: ({"Disconnect-Cause": "0"}, DONE),
}


def judge(pdus, names):
    """tshark's values of the named fields, once it has found no fault."""
    fields = {name: name if name[1].isdigit() else f"diameter.{name}" for name in names}
    frames = tshark.dissect("diameter", pdus, list(fields.values()))
    assert [tshark.problems(frame) for frame in frames] == [[]] * len(pdus)
    return [{name: " ".join(frame[field]) for name, field in fields.items()} for frame in frames]


@contextlib.contextmanager
def tap(port, pdus):
    """Yields a port that leads to `port` for one connection, whose messages are recorded."""
    def forward():
        with listener.accept()[0] as near, socket.create_connection(("127.0.0.1", port)) as far:
            while pdu := receive(source := select.select([near, far], [], [])[0][0]):
                pdus.append(pdu)
                (far if source is near else near).sendall(pdu)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=forward, daemon=True)
        thread.start()
        yield listener.getsockname()[1]
        thread.join(30)


@contextlib.contextmanager
def tapped_pair(build, pdus):
    port = rig.free_port()
    with Node(build, "hss", "hss.home", port) as hss, tap(port, pdus) as near:
        with Node(build, "mme", "mme.home", 0, [("hss.home", "127.0.0.1", near, "")]) as mme:
            mme.wait_for_peers()
            yield mme, hss


def test_tshark_reads_every_procedure_as_it_was_meant(build):
    pdus = []
    with tapped_pair(build, pdus) as (mme, hss):
        for procedure in ("AI", "UL", "PU", "CL", "ID", "DS", "RS"):
            asker = mme if procedure in ("AI", "UL", "PU") else hss
            assert asker.ask(procedure, IMSI) == "success"
    pdus = [pdu for pdu in pdus if int.from_bytes(pdu[5:8]) != 280]
    expected = [{"cmd.code": str(command), **fields}
                for command, pair in EXPECTED.items() for fields in pair]
    frames = judge(pdus, {"Session-Id", *(name for fields in expected for name in fields)})
    for frame, fields in zip(frames, expected, strict=True):
        assert {name: frame[name] for name in fields} == fields
    sessions = [frame["Session-Id"] for frame in frames[2:-2]]
    assert sessions[::2] == sessions[1::2] and len(set(sessions)) == 7


def test_tshark_reads_every_refusal(build):
    pdus = []
    with tapped_pair(build, pdus) as (mme, _):
        results = [mme.ask("AI", IMSI + 90 + i) for i in range(5)] + [mme.ask("UL", IMSI + 94)]
    assert results == ["user-unknown", "no-eps", "no-roaming", "no-rat", *["unavailable"] * 2]
    answers = [pdu for pdu in pdus if not pdu[4] & REQUEST and pdu[8:12] == S6A.to_bytes(4)]
    frames = judge(answers, ["Experimental-Result-Code", "Result-Code"])
    assert [tuple(frame.values()) for frame in frames] == [
        ("5001", ""), ("5420", ""), ("5004", ""), ("5421", ""), ("4181", ""), ("", "5012")]


def greet(port, origin=ORIGIN, offer=avp(258, S6A)):
    """A connection on which a CER was sent, and the CEA."""
    link = socket.create_connection(("127.0.0.1", port), 30)
    link.sendall(message(REQUEST, 257, 0, origin, offer))
    return link, receive(link)


@pytest.fixture
def mme(build):
    """It knows two HSSs, which it cannot reach: they are to connect to its `port`."""
    port = rig.free_port()
    peers = [(name, "127.0.0.1", rig.free_port(), "") for name in ("hss.home", "backup.home")]
    with Node(build, "mme", "mme.home", port, peers) as node:
        node.port = port
        yield node


def test_every_request_gets_the_answer_that_it_deserves(mme):
    def request(command, *avps, application=S6A):
        return message(REQUEST | PROXIABLE, command, application, SESSION, ORIGIN, *avps)
    cases = [
        (message(REQUEST, 280, 0, ORIGIN), "2001"),
        (request(317, USER, WITHDRAWAL, avp(99999, "unknown", 193)), "2001"),
        (request(317, USER), "5005"),
        (request(317, avp(1, "nobody"), WITHDRAWAL), "5004"),
        (request(317, USER, WITHDRAWAL[:7] + b"\xff" + WITHDRAWAL[8:]), "5014"),
        (request(317, USER, WITHDRAWAL, avp(293, "another.home")), "3002"),
        (request(318, USER), "3001"),
        (request(323, USER), "3001"),
        (request(272, application=4), "3007"),
    ]
    answers = []
    with greet(mme.port)[0] as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for pdu, _ in cases:
            for at in range(0, len(pdu), 3):
                link.sendall(pdu[at:at + 3])
            answers.append(receive(link))
    frames = judge(answers, ["Result-Code", "flags.error", "hopbyhopid", "Session-Id"])
    for frame, (pdu, result) in zip(frames, cases):
        assert frame == {"Result-Code": result, "flags.error": str(int(result[0] == "3")),
                         "hopbyhopid": "0x00010203",
                         "Session-Id": "hss.home;1;2" if SESSION in pdu else ""}


def test_an_answer_repeats_the_proxy_info_in_order(mme):
    proxies = b"".join(avp(284, avp(280, name) + avp(33, b"\1\2\3")) for name in ("b.x", "a.x"))
    with greet(mme.port)[0] as link:
        link.sendall(message(REQUEST, 317, S6A, SESSION, ORIGIN, USER, WITHDRAWAL, proxies))
        answer = receive(link)
    assert answer[20:].startswith(SESSION) and proxies in answer


def test_a_peer_that_is_unknown_or_unsuitable_is_told_why_and_dropped(mme):
    answers = []
    for changes in ({"origin": avp(264, "stranger.home") + avp(296, "home")},
                    {"offer": avp(258, 4)}, {"offer": avp(258, S6A) + avp(299, 1)}):
        link, answer = greet(mme.port, **changes)
        with link:
            answers.append(answer)
            assert receive(link) == b""
    results = [frame["Result-Code"] for frame in judge(answers, ["Result-Code"])]
    assert results == ["3010", "5010", "5017"]


def test_silent_and_garbled_connections_do_not_keep_a_peer_out(mme):
    with contextlib.ExitStack() as stack:
        links = [stack.enter_context(socket.create_connection(("127.0.0.1", mme.port), 30))
                 for _ in range(40)]
        links[-1].sendall(b"GET / HTTP/1.0\r\n\r\n")
        assert receive(links[-1]) == b"" and receive(links[0]) == b""
        stack.enter_context(greet(mme.port)[0])
        mme.wait_for_peers()


def test_a_request_goes_to_the_next_peer_with_the_t_flag_and_the_same_identifiers(mme):
    with greet(mme.port, avp(264, "backup.home") + avp(296, "home"))[0] as backup:
        with greet(mme.port)[0] as first:
            mme.say(f"PU {IMSI}")
            pdus = [receive(first)]
        pdus.append(receive(backup))
        backup.sendall(message(0, 321, S6A, avp(268, 2001), ids=pdus[1][12:20]))
        assert mme.answer() == f"PUA {IMSI} success"
    with greet(mme.port)[0] as reopened:
        pdus.append(receive(reopened))
    sent, again, watchdog = judge(pdus, ["flags.T", "endtoendid", "Session-Id", "cmd.code"])
    assert sent["flags.T"] == "0" and again == {**sent, "flags.T": "1"}
    assert watchdog["cmd.code"] == "280"


def test_a_broken_or_misdirected_answer_is_never_taken_for_success(mme):
    with greet(mme.port)[0] as link:
        mme.say(f"PU {IMSI}")
        ids = receive(link)[12:20]
        success = avp(268, 2001)
        link.sendall(message(0, 316, S6A, success, ids=ids)
                     + message(0, 321, S6A, success, ids=ids[:7] + bytes([ids[7] ^ 1]))
                     + message(0, 321, S6A, success, avp(277, b"x"), ids=ids))
        assert mme.answer() == f"PUA {IMSI} unavailable"
        status = mme.status()
    assert (status["unmatched_answers"], status["malformed_messages"]) == (2, 1)
