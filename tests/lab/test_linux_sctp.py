"""Phones attach with Linux's SCTP at one end of S1, or at both."""
import json
import subprocess

import pytest

import netns
import rig
from guest_scripts import GUEST, GUEST_NETWORK, in_guest, listening_on, serve_in_guest

PHONES = 200


def load_command(build, target, scenario, *options):
    return [str(build / "fastmme-load"), "--target", target, "--scenario", scenario, "--json",
            "--ues", str(PHONES), "--enbs", "4", "--concurrency", "32", "--timeout", "60",
            "--radio-capability", "9000", *options]


def assert_all_served(report):
    result = json.loads(report)
    assert (result["completed"], result["failed"]) == (PHONES, 0), result


@pytest.mark.parametrize("scenario", ["attach", "service"])
def test_linux_enbs_use_the_dpdk_port(guest, tap, build, tmp_path, scenario):
    port = {"device": "net_tap0,iface=s1", "prefix_length": 24, "gateway": "10.1.0.1"}
    with rig.Mme(build, tmp_path, settings=listening_on("10.1.0.2", transport="dpdk", dpdk=port)
                 ).start() as mme:
        netns.ip("address add 10.1.0.1/24 dev s1", "link set s1 up",
                 f"address add 10.2.0.1/24 dev {tap}")
        netns.enable_forwarding()
        guest.start("\n".join([GUEST_NETWORK, "ip route add 10.1.0.0/24 via 10.2.0.1",
                               in_guest(load_command(build, "10.1.0.2", scenario))]), tap)
        guest.finish()
        assert_all_served(guest.read("report"))
        assert mme.status()["counters"]["transport"]["drop_checksum"] == 0


def test_linux_enbs_use_ipv6_on_the_dpdk_port(guest, tap, build, tmp_path):
    port = {"device": "net_tap0,iface=s1", "prefix6_length": 64, "gateway6": "fd00:1::1"}
    with rig.Mme(build, tmp_path, settings=listening_on("fd00:1::2", transport="dpdk", dpdk=port)
                 ).start():
        netns.ip("address add fd00:1::1/64 dev s1 nodad", "link set s1 up",
                 f"address add fd00:2::1/64 dev {tap} nodad")
        netns.enable_forwarding()
        guest.start("\n".join(["ip link set vec0 up", "ip address add fd00:2::2/64 dev vec0 nodad",
                               "ip route add fd00:1::/64 via fd00:2::1",
                               in_guest(load_command(build, "fd00:1::2", "service"))]), tap)
        guest.finish()
        assert_all_served(guest.read("report"))


def test_the_kernel_transport_serves_linux_enbs(guest, tap, build):
    guest.start(serve_in_guest(guest, build, in_guest(load_command(build, GUEST, "service"))), tap)
    guest.finish()
    assert_all_served(guest.read("report"))


def test_the_kernel_transport_serves_our_own_sctp(guest, tap, build):
    let_the_host_work = "touch up; until [ -e over ]; do sleep 0.2; done"
    guest.start(serve_in_guest(guest, build, let_the_host_work), tap)
    guest.wait_for("up")
    load = subprocess.run(
        load_command(build, GUEST, "service", "--transport", "dpdk", "--local", "10.2.0.9",
                     "--device", f"net_af_packet0,iface={tap}"),
        capture_output=True, text=True, timeout=200)
    (guest.folder / "over").touch()
    assert load.returncode == 0, load.stdout + load.stderr
    assert_all_served(load.stdout)
    guest.finish()
