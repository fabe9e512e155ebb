"""fastmme with gateways of their own processes, over S11."""
import contextlib
import json
import select
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import netns
import rig

UES = 40
S11_PORT = 2123


@pytest.fixture
def start_gateway(start_peers):
    """Each has address pools of its own."""
    numbers = iter(range(64, 128))

    def start(**keywords):
        number = next(numbers)
        return start_peers("--no-hss", "--apn", f"internet,pool=10.{number}.0.0/17",
                           "--apn", f"ims,pool=10.{number}.128.0/17", **keywords)
    return start


def s11_settings(*sgws, smf=None, address=None):
    client = {"sgwc": list(sgws), **({"smf": smf} if smf else {})}
    return {"mme": {
        "tai": [{"plmn_id": {"mcc": "999", "mnc": "70"}, "tac": [1, 2]}],
        "gtpc": {"server": [{"address": address or rig.spare_loopback_address()}],
                 "client": client},
    }}


def run(mme, scenario, *options, ues=UES):
    report = mme.load("--scenario", scenario, "--ues", ues, "--timeout", 30, *options)
    assert report["failures"] == {} and report["completed"] >= ues, mme.log[-2000:]


def counters(mme, part="s11"):
    return mme.status()["counters"][part]


def sgw_status(mme, gateway):
    return next(row for row in mme.status()["peers"]["s11"] if row["address"] == gateway.address)


def wait_for_sessions(gateway, count):
    rig.wait_until(lambda: gateway.gauges()["sessions"] == count, f"{count} sessions")


class Relay(threading.Thread):
    """Between an MME and a gateway, on other ports of their own addresses.

    `copies` says how often to pass on each datagram.
    """

    def __init__(self, gateway, copies):
        super().__init__(daemon=True)
        self.mme_address = rig.spare_loopback_address()
        self.gateway, self.copies, self.running = gateway, copies, True
        self.for_mme, self.for_gateway = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self.for_mme.bind((gateway.address, 0))
        self.for_gateway.bind((self.mme_address, 0))

    def settings(self, **keywords):
        sgw = {"address": self.gateway.address, "port": self.for_mme.getsockname()[1]}
        return s11_settings(sgw, address=self.mme_address, **keywords)

    def run(self):
        onward = {self.for_mme: (self.for_gateway, self.gateway.address),
                  self.for_gateway: (self.for_mme, self.mme_address)}
        while self.running:
            for ready in select.select(list(onward), [], [], 0.05)[0]:
                datagram = ready.recv(65536)
                out, address = onward[ready]
                for _ in range(self.copies(datagram)):
                    out.sendto(datagram, (address, S11_PORT))


@contextlib.contextmanager
def relaying(gateway, copies):
    relay = Relay(gateway, copies)
    with relay.for_mme, relay.for_gateway:
        relay.start()
        try:
            yield relay
        finally:
            relay.running = False
            relay.join()


def test_loss_and_duplication_cost_no_phone_and_leave_no_session(start_gateway, start_mme):
    gateway = start_gateway()
    seen = set()

    def copies(datagram):
        """Loses only first transmissions, so that the third always gets through."""
        if datagram in seen:
            return 1
        seen.add(datagram)
        return 0 if len(seen) % 11 == 0 else 1 + len(seen) % 2

    with relaying(gateway, copies) as relay:
        mme = start_mme(settings=relay.settings())
        run(mme, "attach", "--detach-after")
        wait_for_sessions(gateway, 0)
    assert counters(mme)["retransmissions"] > 0 == counters(mme)["timeouts"]
    assert gateway.status()["s11"]["duplicates"] > 0


def test_a_stalled_gateway_delays_only_its_own_phones(start_gateway, start_mme):
    stalled, fast = start_gateway(), start_gateway()
    settings = s11_settings({"address": stalled.address, "tac": 1},
                            {"address": fast.address, "tac": 2})
    mme = start_mme(settings=settings, timers={"peer": 60})
    stalled.query("delay", ms=60000, target="create-session")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(run, mme, "attach", "--tac", 1, ues=200)
        rig.wait_until(lambda: sgw_status(mme, stalled)["queued"], "the window to fill")
        run(mme, "attach", "--tac", 2, "--first-imsi", "999700000001001", "--first-enb-id", 9)
        assert not waiting.done()
        stalled.query("clear")
        waiting.result()
    assert (stalled.gauges()["sessions"], fast.gauges()["sessions"]) == (200, UES)


def test_equal_gateways_share_the_phones_and_a_dead_one_is_avoided(start_gateway, start_mme):
    first, second = start_gateway(), start_gateway()
    mme = start_mme(settings=s11_settings({"address": first.address}, {"address": second.address}),
                    s11_echo=0.1, timers={"peer": 4})
    run(mme, "attach")
    assert first.gauges()["sessions"] == second.gauges()["sessions"] == UES // 2
    first.query("silence")
    rig.wait_until(lambda: not sgw_status(mme, first)["up"], "the path to fail")
    run(mme, "attach", "--first-imsi", "999700000001001")
    assert second.gauges()["sessions"] == UES // 2 + UES
    first.query("clear")
    rig.wait_until(lambda: sgw_status(mme, first)["up"], "the path to come back")


def test_the_pgw_is_chosen_by_apn(start_gateway, start_peers, start_mme, build):
    gateway, hss = start_gateway(), start_peers("--no-gateway")
    datagrams = []
    smf = [{"address": "127.0.0.4"}, {"address": "127.0.0.5", "apn": "ims"}]
    with relaying(gateway, lambda datagram: datagrams.append(datagram) or 1) as relay:
        mme = start_mme(settings=rig.merged(relay.settings(smf=smf), hss.mme_settings()))
        hss.wait_for_mme()
        run(mme, "attach", "--second-apn", "ims", ues=2)
    lines = subprocess.run([build / "fastmmectl", "decode", "gtpv2"], text=True, check=True,
                           input="\n".join(map(bytes.hex, datagrams)), capture_output=True).stdout
    requests = [decoded["meaning"] for decoded in map(json.loads, lines.splitlines())
                if decoded["message"] == "Create Session Request"]
    assert {(request["apn"], request["pgw"]["address"]) for request in requests} == {
        ("internet", "127.0.0.4"), ("ims", "127.0.0.5")}


@pytest.mark.parametrize("kind", ["x2", "s1"])
def test_a_handover_to_another_area_moves_the_session(start_gateway, start_mme, kind):
    gateways = start_gateway(), start_gateway()
    mme = start_mme(settings=s11_settings(
        *({"address": gateway.address, "tac": 1 + i} for i, gateway in enumerate(gateways))))
    run(mme, "handover", "--handover", kind, "--enbs", 2, "--tac", "1,2", "--cycles", 2,
        "--detach-after")
    assert counters(mme, "mme")["sgw_relocations"] >= UES
    for gateway in gateways:
        rig.wait_until(lambda: not any(gateway.gauges().values()), "the gateway to be empty")


@pytest.mark.parametrize("echo", [0.1, 3600], ids=["by_echo", "by_response"])
def test_phones_attach_again_after_their_gateway_restarts(start_gateway, start_mme, tmp_path, echo):
    gateway = start_gateway()
    mme = start_mme(settings=s11_settings({"address": gateway.address}), s11_echo=echo)
    run(mme, "service", "--state", tmp_path / "phones")
    gateway.query("restart")
    if echo > 1:
        run(mme, "attach", "--first-imsi", "999700000001001", "--detach-after", ues=1)
    rig.wait_until(lambda: counters(mme, "mme")["sessions_lost"] == UES, "the sessions to end")
    assert counters(mme)["peer_restarts"] == 1
    run(mme, "attach", "--state", tmp_path / "phones")
    wait_for_sessions(gateway, UES)


@pytest.fixture
def network():
    if reason := netns.why_unavailable():
        pytest.skip(reason)
    with netns.private_network():
        yield


def test_s11_runs_on_the_dpdk_port(network, start_gateway, start_mme):
    """The MME, the eNBs and Linux, which runs the gateway, share a bridge."""
    mme_address, linux = "10.1.0.2", "10.1.0.1"
    netns.ip("link add lan address 02:00:00:00:00:02 type bridge", "link set lan up",
             f"address add {linux}/24 dev lan", "link add ran type veth peer name enb",
             "link set ran master lan up", "link set enb up")
    gateway = start_gateway(address=linux)
    settings = s11_settings({"address": linux}, address=mme_address)
    settings["mme"]["s1ap"] = {"server": [{"address": mme_address}]}
    mme = start_mme(settings=settings, transport="dpdk", dpdk={"device": "net_tap0,iface=s1"})
    # A tap has the port's MAC address, and a bridge keeps frames for its own ports.
    netns.ip("link set s1 address 02:00:00:00:00:01", "link set s1 master lan up")
    mme.load_options = ["--transport", "dpdk", "--device", "net_af_packet0,iface=enb",
                        "--local", "10.1.0.3", "--target", mme_address]
    run(mme, "paging", "--detach-after")
    wait_for_sessions(gateway, 0)
    assert counters(mme)["requests_received"] >= UES
    assert "send_errors" not in counters(mme), "S11 has a socket"
