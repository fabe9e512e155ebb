"""A path between our SCTP and Linux's is cut while phones are being served."""
import json
import shlex
import shutil
import signal
import subprocess

import pytest

import netns
import rig
from guest_scripts import GUEST, GUEST_NETWORK, in_guest, listening_on, serve_in_guest

SECOND_GUEST = "10.3.0.2"
SECOND_NETWORK = f"ip address add {SECOND_GUEST}/24 dev vec0"
PHONES = 50


@pytest.fixture
def router(tap):
    if not shutil.which("nft"):
        pytest.skip("nft is missing: install nftables")
    netns.ip(f"address add 10.2.0.1/24 dev {tap}", f"address add 10.3.0.1/24 dev {tap}")
    netns.enable_forwarding()


def endless_load(build, target, *options):
    """It reports and ends at SIGINT."""
    return [str(build / "fastmme-load"), "--target", target, "--scenario", "service", "--json",
            "--ues", str(PHONES), "--rate", "100", "--duration", "250", "--timeout", "60", *options]


def assert_none_failed(report):
    result = json.loads(report)
    assert result["completed"] > 0 and result["failed"] == 0, result


def test_the_port_fails_over_and_back_with_a_linux_enb(guest, tap, router, build, tmp_path):
    port = {"device": "net_tap0,iface=s1", "prefix_length": 24, "gateway": "10.2.1.1"}
    settings = listening_on("10.2.1.2", "10.3.1.2", transport="dpdk", dpdk=port)
    with rig.Mme(build, tmp_path, settings=settings).start() as mme:
        def await_counter(name, least):
            rig.wait_until(lambda: counter(name) >= least, f"{name} to reach {least}", 120)

        def counter(name):
            return mme.status()["counters"]["transport"][name]

        netns.ip("address add 10.2.1.1/24 dev s1", "address add 10.3.1.1/24 dev s1",
                 "link set s1 up")
        guest.start("\n".join([
            GUEST_NETWORK, SECOND_NETWORK, "ip route add 10.2.1.0/24 via 10.2.0.1",
            f"ip route add 10.3.1.0/24 via 10.3.0.1 src {SECOND_GUEST}",
            in_guest(endless_load(build, "10.2.1.2")) + " &",
            "until [ -e over ]; do sleep 0.2; done", "kill -INT $!", "wait $! || true"]), tap)
        await_counter("messages_in", 20 * PHONES)
        assert counter("paths_confirmed") == 1
        netns.cut_off(GUEST, "10.2.1.2")
        await_counter("path_switches", 1)
        await_counter("messages_in", counter("messages_in") + 20 * PHONES)
        netns.cut_off()
        await_counter("path_switches", 2)
        await_counter("messages_in", counter("messages_in") + 20 * PHONES)
        (guest.folder / "over").touch()
        guest.finish()
        assert_none_failed(guest.read("report"))
        assert counter("associations_up") == 1


def test_the_kernel_transport_is_reached_at_its_second_address(guest, tap, router, build):
    netns.add_veth("ran", "enb")
    netns.ip("address add 10.4.0.1/24 dev ran")
    netns.answer_arp_for_routes("ran")
    ctl = shlex.quote(str(build / "fastmmectl"))
    status = f"{ctl} --socket local/control --json status >new; mv new state"
    network = f"{GUEST_NETWORK}; {SECOND_NETWORK}; ip route add default via 10.2.0.1"
    guest.start(serve_in_guest(guest, build, f"until [ -e over ]; do {status}; sleep 0.2; done",
                               network, [GUEST, SECOND_GUEST]), tap)
    guest.wait_for("state")

    def await_messages():
        def count():
            return json.loads(guest.read("state"))["counters"]["transport"]["messages_in"]
        goal = count() + 40 * PHONES
        rig.wait_until(lambda: count() >= goal, "phones to be served", 120)

    load = subprocess.Popen(endless_load(build, GUEST, "--transport", "dpdk", "--local", "10.4.0.2",
                                         "--device", "net_af_packet0,iface=enb"),
                            stdout=subprocess.PIPE, text=True)
    try:
        await_messages()
        netns.cut_off(GUEST)
        await_messages()
    finally:
        load.send_signal(signal.SIGINT)
        report = load.communicate(timeout=60)[0]
    assert_none_failed(report)
    (guest.folder / "over").touch()
    guest.finish()
