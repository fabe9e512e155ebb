"""fastmme-load as its users see it: options, reports, failures, and what it puts on the wire."""
import json
import select
import signal
import socket
import subprocess
import threading

import pytest

import rig
import tshark

FIGURES = {"completed", "failed", "per_second", "seconds", "latency_us"}
ENDLESS = ["--scenario", "service", "--ues", 1000, "--cycles", 10**4, "--rate", 200]


@pytest.fixture
def start_load(build):
    started = []

    def start(*options):
        command = [str(word) for word in [build / "fastmme-load", *options]]
        started.append(subprocess.Popen(command, text=True, stdout=subprocess.PIPE,
                                        stderr=subprocess.PIPE))
        return started[-1]
    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def run_load(start_load):
    """Gives the exit status, standard output and standard error."""
    def run(*options):
        process = start_load(*options)
        output = process.communicate(timeout=120)
        return process.returncode, *output
    return run


@pytest.fixture
def udp_socket():
    """A socket on loopback, and the options that aim the generator at it."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        yield listener, ["--transport", "udp", "--target", "%s:%d" % listener.getsockname()]


@pytest.fixture
def tap(start_mme, udp_socket):
    """Options that reach an MME through a relay, and the SCTP packets that went through it."""
    mme = start_mme(settings={"mme": {"security": {"ciphering_order": ["EEA0"]}}})
    mme_address = ("127.0.0.2", mme.config["fastmme"]["udp_port"])
    relay, options = udp_socket
    packets = []
    done = threading.Event()

    def forward():
        client = None
        while not done.is_set():
            if select.select([relay], [], [], 0.05)[0]:
                packet, sender = relay.recvfrom(65536)
                if sender != mme_address:
                    client = sender
                packets.append(packet)
                relay.sendto(packet, client if sender == mme_address else mme_address)
    thread = threading.Thread(target=forward)
    thread.start()
    yield options, packets
    done.set()
    thread.join()


@pytest.mark.parametrize("options, message", [
    ("--ues 0", "--ues takes a whole number from 1"),
    ("--ues -5", "--ues takes"),
    ("--ues 1e6", "--ues takes"),
    ("--enbs", "--enbs needs a value"),
    ("--json=1", "takes no value"),
    ("--frobnicate", 'unknown option "--frobnicate"'),
    ("attach", 'unknown option "attach"'),
    ("--transport tcp", "dpdk, kernel or udp"),
    ("--scenario dance", "--scenario takes"),
    ("--target 127.0.2", "--target takes"),
    ("--target 127.0.0.2:70000", "--target takes"),
    ("--target [::1", "--target takes"),
    ("--local ::1", "both be IPv4"),
    ("--rate nan", "--rate takes"),
    ("--timeout 0", "--timeout takes"),
    ("--plmn 999/7", "--plmn takes"),
    ("--k 0011", "32 hex digits"),
    ("--eia 0", "--eia takes"),
    ("--eea 1,", "--eea takes"),
    ("--apn a..b", "--apn takes"),
    ("--first-imsi 999999999999999 --ues 2", "too few IMSIs"),
    ("--first-enb-id 0xfffff --enbs 2", "too few IDs"),
    ("--cycles 2", "attaches only once"),
    ("--duration 5", "attaches only once"),
    ("--scenario mix --duration 0", "--duration takes"),
    ("--scenario mix --first-enb-id 0xfffff", "too few IDs"),
    ("--handover s10", "x2, s1 or both"),
    ("--pdn-type ip", "ipv4, ipv6 or ipv4v6"),
    ("--tac 1,", "--tac takes"),
    ("--tac 7-5", "--tac takes"),
    ("--tac 1-257", "--tac takes"),
    ("--tac 65536", "--tac takes"),
    ("-- --no-huge", "need --transport dpdk"),
])
def test_a_bad_option_is_named_and_exits_2(run_load, udp_socket, options, message):
    status, output, errors = run_load(*udp_socket[1], *options.split())
    assert (status, output) == (2, "")
    assert message in errors


def test_help_and_version(run_load):
    status, output, _ = run_load("--help")
    assert status == 0 and "--radio-capability BYTES" in output and "reattach" in output
    status, output, _ = run_load("--version")
    assert status == 0 and output.startswith("fastmme-load ")


def test_a_file_that_is_not_its_state_is_left_alone(run_load, udp_socket, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("something that its owner wants to keep")
    status, _, errors = run_load(*udp_socket[1], "--state", notes)
    assert status == 2 and "not a state file" in errors
    assert list(tmp_path.iterdir()) == [notes] and "keep" in notes.read_text()
    status, _, errors = run_load(*udp_socket[1], "--state", tmp_path / "absent" / "phones")
    assert status == 2 and "cannot write" in errors


def test_a_silent_target_fails_every_phone(run_load, udp_socket):
    status, output, errors = run_load(*udp_socket[1], "--timeout", 0.2, "--ues", 7, "--json")
    report = json.loads(output)
    assert (status, report["completed"], report["failures"]) == (1, 0, {"no_s1_setup": 7})
    assert "no answer to the SCTP handshake" in report["error"] and report["error"] in errors


def test_a_refused_s1_setup_gives_the_cause(run_load, start_mme):
    status, _, errors = run_load(*start_mme().load_options, "--plmn", "001/01")
    assert status == 1 and "001/01" in errors and "unknown-PLMN" in errors


@pytest.mark.parametrize("scenario, cycles, counts", [
    ("attach", 1, {"attach": 300}),
    ("service", 3, {"attach": 300, "release": 1200, "service": 900}),
    ("tau", 3, {"attach": 300, "release": 300, "tau": 900}),
    ("detach", 3, {"attach": 900, "release": 900, "detach": 900}),
    ("reattach", 3, {"attach": 300, "release": 1200, "reattach": 900}),
])
def test_the_report_counts_each_procedure(run_load, start_mme, scenario, cycles, counts):
    status, output, _ = run_load(*start_mme().load_options, "--scenario", scenario,
                                 "--cycles", cycles, "--ues", 300, "--enbs", 7, "--json")
    report = json.loads(output)
    assert (status, report["failures"], report["failed"]) == (0, {}, 0)
    assert (report["scenario"], report["completed"]) == (scenario, 300 * cycles)
    assert report["per_second"] * report["seconds"] == pytest.approx(300 * cycles)
    assert {name: kind["completed"] for name, kind in report["procedures"].items()} == counts
    assert all(set(kind) == FIGURES for kind in report["procedures"].values())
    assert report["attaches"] == counts["attach"] + counts.get("reattach", 0)

    latency = report["latency_us"]
    assert latency == report["procedures"][scenario]["latency_us"]
    ordered = [latency[key] for key in ["p50", "p90", "p99", "p999", "max"]]
    assert ordered == sorted(ordered) and 0 < latency["mean"] <= latency["max"]


def test_a_second_enb_is_added_for_handovers_and_announced(run_load, start_mme):
    status, output, errors = run_load(*start_mme().load_options, "--scenario", "handover",
                                      "--ues", 10, "--duration", 0.1, "--detach-after")
    assert status == 0 and "two eNBs" in errors
    assert all(word in output for word in ["x2_handover", "s1_handover", "supporting", "detach"])


def test_an_open_loop_is_never_ahead_of_its_rate(start_mme):
    report = start_mme().load("--ues", 201, "--rate", 1000)
    assert report["completed"] == 201 and report["seconds"] >= 0.2


def test_an_open_loop_far_over_capacity_loses_nothing(start_mme):
    report = start_mme().load("--ues", 5000, "--rate", 1e9, "--radio-capability", 20000,
                              "--timeout", 60)
    assert (report["completed"], report["failures"]) == (5000, {})


def test_the_table_names_the_first_phone_to_fail_and_the_cause(run_load, start_mme):
    status, output, _ = run_load(*start_mme(subscribers=9).load_options, "--ues", 10)
    assert status == 1 and "attach: 9 completed and 1 failed" in output
    assert "failed: 1 attach_reject, first IMSI 999700000000010, with EMM cause" in output


def test_a_phone_whose_attach_fails_counts_once_in_a_later_scenario(start_mme):
    report = start_mme().load("--ues", 5, "--k", "00" * 16, "--scenario", "service", "--cycles", 4)
    assert (report["completed"], report["failures"]) == (0, {"wrong_autn_mac": 5})


def test_identity_requests_and_resynchronisations_are_counted(start_mme):
    report = start_mme().load("--ues", 20, "--foreign-guti", "--sqn", 2**47)
    assert (report["completed"], report["failures"]) == (20, {})
    for count in ["authentications", "resynchronisations", "identity_requests"]:
        assert report[count] == 20


def test_saved_phones_need_no_new_attach(start_mme, tmp_path):
    mme = start_mme()
    options = ["--ues", 50, "--state", tmp_path / "phones"]
    assert mme.load(*options)["completed"] == 50
    for _ in range(2):
        report = mme.load(*options, "--scenario", "service")
        assert (report["completed"], report["failures"], report["attaches"]) == (50, {}, 0)


def test_saved_phones_attach_by_stale_gutis_to_an_mme_that_never_knew_them(start_mme, tmp_path):
    options = ["--ues", 50, "--state", tmp_path / "phones"]
    start_mme().load(*options)
    report = start_mme().load(*options)
    assert (report["completed"], report["failures"], report["identity_requests"]) == (50, {}, 50)


def test_an_interrupted_run_reports_what_there_is(start_load, start_mme):
    load = start_load(*start_mme().load_options, *ENDLESS, "--json")
    assert "of 10000000" in load.stderr.readline()
    load.send_signal(signal.SIGINT)
    report = json.loads(load.communicate(timeout=60)[0])
    assert (load.returncode, report["error"], report["failed"]) == (1, "interrupted", 0)
    assert report["completed"] > 0


@pytest.mark.parametrize("how, error", [
    (signal.SIGTERM, "lost its association"),
    (signal.SIGKILL, "stopped answering"),
])
def test_an_mme_that_goes_away_fails_the_phones(start_load, start_mme, how, error):
    mme = start_mme()
    load = start_load(*mme.load_options, *ENDLESS, "--timeout", 2, "--json")
    load.stderr.readline()
    mme.stop(how)
    report = json.loads(load.communicate(timeout=60)[0])
    assert (load.returncode, report["failed"]) == (1, 1000)
    assert report["failures"]["association_lost"] and error in report["error"]


def test_tshark_reads_all_that_phones_and_enbs_send(run_load, tap):
    options, packets = tap
    for extra in ["--scenario service --radio-capability 300 --foreign-guti",
                  "--scenario tau --esm-info --apn internet",
                  f"--scenario detach --cycles 2 --sqn {2**47}"]:
        assert run_load(*options, "--ues", 1, *extra.split())[0] == 0

    expected = {
        "s1ap.procedureCode": {"9", "12", "13", "17", "18", "22", "23"},
        "nas_eps.nas_msg_emm_type":
            {"0x41", "0x43", "0x45", "0x48", "0x53", "0x56", "0x5c", "0x5e"},
        "nas_eps.nas_msg_esm_type": {"0xc2", "0xd0", "0xda"},
        "nas_eps.security_header_type": {"0", "1", "2", "4", "12"},
        "e212.imsi": {rig.FIRST_IMSI},
        "gsm_a.imeisv": {"0044000000000101"},
        "gsm_a.gm.sm.apn": {"internet"},
        "s1ap.ENBname": {"fastmme-load-1"},
    }
    frames = tshark.dissect("sctp", packets, list(expected), ["-o", "sctp.tsn_analysis:false"])
    assert [item for frame in frames for item in tshark.problems(frame)] == []
    for field, values in expected.items():
        assert {value for frame in frames for value in frame[field]} >= values, field


def test_tshark_reads_every_message_of_the_mix_and_its_containers(run_load, tap):
    options, packets = tap
    assert run_load(*options, "--scenario", "mix", "--ues", 6, "--cycles", 120, "--dwell", 0.01,
                    "--pdn-type", "ipv4v6")[0] == 0

    expected = {
        "s1ap.procedureCode": {"0", "1", "2", "3", "4", "5", "6", "7", "10", "24", "25"},
        "nas_eps.nas_msg_emm_type": {"0x48", "0x49", "0x4a"},
        "nas_eps.nas_msg_esm_type":
            {"0xc5", "0xc6", "0xc9", "0xca", "0xcd", "0xce", "0xd4", "0xd6"},
        "gsm_a.gm.sm.tft.op_code": {"1", "5", "6"},
        "gsm_a.gm.sm.tft.port": {"5004"},
        "s1ap.cell_Size": {"2"},
        "s1ap.pDCP_SN": {"0", "5"},
        "lte-rrc.criticalExtensions": {"1"},
    }
    frames = tshark.dissect("sctp", packets, list(expected), ["-o", "sctp.tsn_analysis:false"])
    assert [item for frame in frames for item in tshark.problems(frame)] == []
    for field, values in expected.items():
        assert {value for frame in frames for value in frame[field]} >= values, field
