"""What the two programs really send each other, as tshark reads it."""
import contextlib
import select
import socket
import struct
import subprocess
import threading

import pytest

import rig
import tshark

LINKTYPE_SCTP = 248
# Initiating messages, by procedure code (TS 36.413 9.3.6).
RESET, MME_CONFIGURATION_UPDATE = "14", "30"


@contextlib.contextmanager
def tapped(mme, path):
    """Relays the generator's datagrams to the MME, and records the SCTP packets in them."""
    target = ("127.0.0.2", mme.config["fastmme"]["udp_port"])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as relay, open(path, "wb") as pcap:
        relay.bind(("127.0.0.3", 0))
        pcap.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINKTYPE_SCTP))
        done = threading.Event()

        def carry():
            client = None
            while not done.is_set():
                if select.select([relay], [], [], 0.05)[0]:
                    packet, source = relay.recvfrom(65535)
                    client = client if source == target else source
                    pcap.write(struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet)
                    relay.sendto(packet, client if source == target else target)
        thread = threading.Thread(target=carry)
        thread.start()
        mme.load_options[-1] = "%s:%d" % relay.getsockname()
        try:
            yield
        finally:
            done.set()
            thread.join()


def read(path, *fields):
    """Every value of each field, once tshark has found nothing wrong in any packet."""
    options = ["-o", "sctp.checksum:CRC-32C", "-o", "sctp.tsn_analysis:FALSE"]
    frames = tshark.read_pcap(path, [*fields, "sctp.checksum.status"], options)
    assert [tshark.problems(frame) for frame in frames if tshark.problems(frame)] == []
    assert all(frame["sctp.checksum.status"] == ["1"] for frame in frames)
    return [{value for frame in frames for value in frame[field]} for field in fields]


def test_tshark_agrees_on_the_life_of_a_phone(start_mme, tmp_path):
    mme = start_mme(settings={"mme": {"mme_name": "wire test"}})
    # With null ciphering tshark reads inside every NAS message.
    phones = ["--ues", 2, "--enbs", 2, "--eea", 0, "--state", tmp_path / "phones"]
    with tapped(mme, tmp_path / "s1.pcap"):
        for options in (["service", "--foreign-guti", "--esm-info", "--apn", "internet",
                         "--sqn", 1 << 36], ["tau"], ["handover", "--cycles", 4], ["detach"]):
            assert mme.load(*phones, "--scenario", *options)["failed"] == 0
    procedures, emm, esm, imsis, addresses, apns, names, chunks = read(
        tmp_path / "s1.pcap", "s1ap.procedureCode", "nas_eps.nas_msg_emm_type",
        "nas_eps.nas_msg_esm_type", "e212.imsi", "nas_eps.esm.pdn_ipv4", "gsm_a.gm.sm.apn",
        "s1ap.MMEname", "sctp.chunk_type")
    assert procedures >= {"0", "1", "2", "3", "9", "11", "12", "13", "17", "18", "23", "24", "25"}
    assert emm >= {"0x41", "0x42", "0x43", "0x45", "0x46", "0x48", "0x49", "0x52", "0x53", "0x55",
                   "0x56", "0x5c", "0x5d", "0x5e", "0x61"}
    assert esm == {"0xc1", "0xc2", "0xd0", "0xd9", "0xda"}
    assert imsis == {"999700000000001", "999700000000002"}
    assert len(addresses) == 2 and all(f"address {address}\n" in mme.log for address in addresses)
    assert (apns, names) == ({"internet"}, {"wire test"})
    assert chunks >= {"0", "1", "2", "3", "7", "8", "10", "11", "14"}


def test_the_operator_resets_an_enb_and_sets_the_capacity(start_mme, build, tmp_path):
    mme = start_mme()
    with tapped(mme, tmp_path / "s1.pcap"):
        command = [build / "fastmme-load", *mme.load_options, "--ues", "600", "--rate", "10",
                   "--first-enb-id", "411", "--eea", "0"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as load:
            try:
                rig.wait_until(lambda: mme.status()["connections"] > 1, "two phones")
                assert mme.query("capacity", "7") == {"enbs": 1}
                assert mme.query("enb", "reset", "0x19b") == {"enbs": 1}
                before = mme.status()["ues"]
                rig.wait_until(lambda: mme.status()["ues"] > before + 1, "later phones")
                status = mme.status()
            finally:
                load.terminate()
    assert status["connections"] < status["ues"]
    assert status["counters"]["mme"]["unexpected_messages"] == 0
    procedures, capacities = read(tmp_path / "s1.pcap", "s1ap.procedureCode",
                                  "s1ap.RelativeMMECapacity")
    assert procedures >= {RESET, MME_CONFIGURATION_UPDATE}
    assert capacities == {"255", "7"}


@pytest.mark.parametrize("words, complaint", [
    (["enb", "reset", "5"], "no eNB with that ID"),
    (["enb", "reset", "five"], "an eNB ID is a number"),
    (["capacity", "256"], "from 0 to 255"),
])
def test_a_wrong_order_is_refused(start_mme, words, complaint):
    result = start_mme().ctl(*words)
    assert result.returncode == 1 and complaint in result.stderr
