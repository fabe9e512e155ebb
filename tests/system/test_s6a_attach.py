"""Phones attach through the MME to an HSS that is another process."""
import signal
from concurrent.futures import ThreadPoolExecutor

import rig
from diameter import Relay

PHONES = 200


def settings_for(*peers, **keys):
    """Of an MME with the embedded gateway. A peer is an entry of `connect`."""
    diameter = {"identity": "mme.localdomain", "tc_timer": 1, "connect": list(peers), **keys}
    return {"mme": {"freeDiameter": diameter}, "fastmme": {"subscriber_ranges": None}}


def wait_for_peers(mme, *up):
    rig.wait_until(lambda: tuple(peer["up"] for peer in mme.status()["peers"]["s6a"]) == up,
                   f"the S6a peers to be {up}")


def attach(mme, phones=PHONES):
    return mme.load("--scenario", "attach", "--ues", phones)


def assert_all_attach(mme):
    report = attach(mme)
    assert (report["completed"], report["failed"]) == (PHONES, 0), report


def test_phones_attach_and_are_cancelled_through_a_relay(start_peers, start_mme, tmp_path):
    ports = {"mme.localdomain": rig.free_port(), "hss.localdomain": rig.free_port()}
    hss = start_peers("--no-gateway", "--hss", f"127.0.0.1:{ports['hss.localdomain']}")
    agent = {"identity": "relay.agents", "address": "127.0.0.1", "port": rig.free_port(),
             "realm": "localdomain"}
    mme = start_mme(settings=settings_for(agent, listen_on=["127.0.0.1"],
                                          port=ports["mme.localdomain"]))
    with Relay(tmp_path, ports).start() as relay:
        relay.wait_for_peer("hss.localdomain")
        wait_for_peers(mme, True)
        assert_all_attach(mme)

        assert hss.query("clr", imsi=rig.FIRST_IMSI, type="mme-update")["result"] == "success"
        rig.wait_until(lambda: mme.status()["ues"] == PHONES - 1, "the UE to be forgotten")
        # TS 29.272 5.2.1.2.2: success for a UE that is not there.
        assert hss.query("clr", imsi=rig.FIRST_IMSI)["result"] == "success"


def test_with_no_hss_attaches_are_rejected_until_it_comes(start_peers, start_mme):
    address = rig.spare_loopback_address()
    mme = start_mme(settings=settings_for({"identity": "hss.localdomain", "address": address}))
    report = attach(mme, 10)
    assert report["failures"] == {"attach_reject": 10}

    start_peers("--no-gateway", address=address)
    wait_for_peers(mme, True)
    assert_all_attach(mme)


def test_attaches_under_way_move_to_the_second_hss_when_the_first_dies(start_peers, start_mme):
    names = ["first.localdomain", "second.localdomain"]
    first, second = hsss = [start_peers("--no-gateway", "--identity", name) for name in names]
    mme = start_mme(settings=settings_for(
        *({"identity": name, "address": hss.address} for name, hss in zip(names, hsss))))
    wait_for_peers(mme, True, True)
    first.query("silence")
    with ThreadPoolExecutor() as pool:
        attaching = pool.submit(assert_all_attach, mme)
        rig.wait_until(lambda: mme.status()["peers"]["s6a"][0]["pending"], "requests to be pending")
        first.stop(signal.SIGKILL)
        attaching.result()
    assert mme.status()["counters"]["s6a"]["retransmissions"] > 0
    assert second.status()["s6a"]["answers_sent"] >= 2 * PHONES
