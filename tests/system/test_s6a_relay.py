"""The S6a driver at both ends, with Debian's freeDiameterd between them as a relay."""
import signal

import pytest

import netns
import rig
from diameter import Node, Relay

IMSI = 999700000000001


@pytest.fixture
def network(build, tmp_path):
    """The relay connects to both."""
    ports = {"mme.visited": rig.free_port(), "hss.home": rig.free_port()}
    peer = ("relay.agents", "127.0.0.1", rig.free_port(), "home")
    with Relay(tmp_path, ports) as relay, Node(build, "hss", "hss.home", ports["hss.home"]) as hss:
        with Node(build, "mme", "mme.visited", ports["mme.visited"], [peer], "both") as mme:
            relay.start()
            mme.wait_for_peers()
            relay.wait_for_peer("hss.home")
            relay.wait_for_peer("mme.visited")
            yield mme, relay, hss


def test_every_procedure_passes_through_the_relay(network):
    mme, _, hss = network
    for asker, procedures in ((mme, "AI UL PU"), (hss, "CL ID DS")):
        for procedure in procedures.split():
            assert asker.ask(procedure, IMSI) == "success"
            assert asker.ask(procedure, IMSI + 90) == "user-unknown"
    assert hss.ask("RS") == "success"
    rig.wait_until(lambda: mme.status() and "RSR" in mme.heard, "the reset")

    mme.say(f"UL {IMSI} 80")
    assert sorted(mme.answer() for _ in range(80)) == [f"ULA {IMSI + i} success" for i in range(80)]


def test_a_relay_that_was_killed_is_used_again_unaided(network):
    mme, relay, _ = network
    relay.stop(signal.SIGKILL)
    assert mme.ask("AI", IMSI) == "unavailable"
    relay.start()
    rig.wait_until(lambda: mme.ask("AI", IMSI) == "success", "service to return")


@pytest.mark.parametrize("listens", [False, True])
def test_the_mme_connects_to_a_relay_and_no_route_is_a_passing_fault(build, tmp_path, listens):
    if reason := netns.why_unavailable():
        pytest.skip(reason)
    port = 3869 if listens else 0
    peer = ("relay.agents", Relay.ADDRESS, 3868, "home")
    with netns.private_network(), Relay(tmp_path, {"mme.visited": port}, 3868) as relay:
        netns.ip(f"address add {Relay.ADDRESS} dev lo")
        with Node(build, "mme", "mme.visited", port, [peer], "both") as mme:
            relay.start()
            mme.wait_for_peers()
            assert mme.ask("AI", IMSI) == "unavailable"
            assert mme.status()["unusable_answers"] == 1
