"""The scenarios handover, paging and mix against the MME, which must be left with nothing."""
import pytest

import rig

SHARES = [
    (0.30, ["x2_handover", "s1_handover", "mobility_tau"]),
    (0.30, ["paging"]),
    (0.20, ["service"]),
    (0.10, ["release"]),
    (0.05, ["bearer_create", "bearer_modify", "bearer_release"]),
    (0.04, ["attach"]),
    (0.01, ["detach"]),
]
MME_TABLES = ["ues", "connections", "procedures", "blocks", "bearers", "tasks", "handovers"]
GATEWAY_POOLS = ["sessions", "bearers", "addresses", "forwarding_tunnels"]
PLMN = {"mcc": "999", "mnc": "70"}
# TACs 1 and 100 are further apart than one TAI list reaches.
TWO_AREAS = {"mme": {"tai": [{"plmn_id": PLMN, "tac": ["1-100"]}]}}
TWO_APNS = {"fastmme": {"gateway": {"apns": [
    {"name": "internet", "pool": "10.64.0.0/16", "pool6": "fd00:64::/40"},
    {"name": "ims", "pool": "10.65.0.0/16", "pool6": "fd00:65::/40"},
]}}}


def succeed(mme, scenario, *options):
    report = mme.load("--scenario", scenario, *options)
    assert (report["failures"], report.get("error")) == ({}, None), report
    assert (report["paging_replaced"], report["bearer_refusals"]) == (False, 0)
    return report


def completed(report):
    return {name: kind["completed"] for name, kind in report["procedures"].items()}


def assert_left_with_nothing(mme, gateways=()):
    def leftovers():
        status = mme.status()
        found = {name: status[name] for name in MME_TABLES}
        pools = [peers.status()["gateway"] for peers in gateways] or [status["counters"]["gateway"]]
        for name in GATEWAY_POOLS:
            found[f"gateway {name}"] = sum(pool[name] for pool in pools)
        return {name: count for name, count in found.items() if count}
    try:
        rig.wait_until(lambda: not leftovers(), "every table to empty")
    except rig.RigError:
        assert leftovers() == {}


@pytest.mark.parametrize("link", ["udp", "memif"])
@pytest.mark.parametrize("workers", [1, 2, 4])
def test_handover_and_mix_have_no_failure(start_mme, link, workers):
    mme = start_mme(link, workers=workers)
    for extra in [], ["--foreign-guti"]:
        options = ["--ues", 600, "--enbs", 5, "--cycles", 4, "--detach-after", *extra]
        report = succeed(mme, "handover", *options)
        assert completed(report) == {"attach": 600, "x2_handover": 1200, "s1_handover": 1200}
        for count in ["direct_forwardings", "indirect_forwardings", "cancelled_handovers"]:
            assert report[count] > 0, count
        assert report["uplink_tunnel_changes"] == 0
        assert succeed(mme, "mix", *options)["completed"] == 2400
    assert_left_with_nothing(mme)


@pytest.mark.parametrize("scenario", ["handover", "paging", "mix"])
@pytest.mark.parametrize("phones", [1, 3])
def test_a_few_phones_on_one_enb_are_enough(start_mme, scenario, phones):
    report = start_mme().load("--scenario", scenario, "--ues", phones, "--cycles", 40)
    assert (report["completed"], report["failures"]) == (40 * phones, {})
    assert report["enbs"] == (1 if scenario == "paging" else 2)


@pytest.mark.parametrize("kind", ["x2", "s1"])
def test_a_handover_into_another_area_is_followed_by_a_tau(start_mme, kind):
    report = succeed(start_mme(settings=TWO_AREAS), "handover", "--handover", kind,
                     "--tac", "1,100", "--ues", 100, "--cycles", 4)
    assert completed(report) == {"attach": 100, f"{kind}_handover": 400,
                                 "handover_tau": 400 - report["cancelled_handovers"]}


@pytest.mark.parametrize("pdn_type", ["ipv4", "ipv6", "ipv4v6"])
def test_the_mix_with_two_pdns_in_two_areas(start_mme, pdn_type):
    mme = start_mme(settings=rig.merged(TWO_AREAS, TWO_APNS), workers=2)
    report = succeed(mme, "mix", "--ues", 300, "--cycles", 30, "--enbs", 4, "--tac", "1,100",
                     "--second-apn", "ims", "--pdn-type", pdn_type, "--detach-after")
    assert set(completed(report)) == {name for _, names in SHARES for name in names}
    assert report["supporting"]["pdn_connect"]["completed"] >= 300
    assert_left_with_nothing(mme)


def test_the_seed_fixes_the_procedures(start_mme):
    mme = start_mme()
    first, again, other = (completed(succeed(mme, "mix", "--ues", 2000, "--seed", seed))
                           for seed in [1, 1, 2])
    assert first["paging"] == again["paging"] != other["paging"]
    assert first["service"] == again["service"] != other["service"]


def test_a_mix_goes_on_from_saved_phones(start_mme, tmp_path):
    mme = start_mme(settings=TWO_AREAS)
    options = ["--ues", 300, "--cycles", 10, "--tac", "1,100", "--state", tmp_path / "phones"]
    succeed(mme, "mix", *options)
    report = succeed(mme, "mix", *options, "--enbs", 3, "--seed", 2, "--detach-after")
    assert report["supporting"].get("attach", {"completed": 0})["completed"] < 100
    assert_left_with_nothing(mme)


def mix_100000_phones(mme):
    report = succeed(mme, "mix", "--ues", 100_000, "--enbs", 8, "--detach-after", "--timeout", 60)
    assert report["completed"] == 100_000
    for share, names in SHARES:
        assert sum(report["procedures"][name]["share"] for name in names
                   if name in report["procedures"]) == pytest.approx(share, abs=0.005)


def test_a_mix_of_100000_phones_leaves_nothing_behind(start_mme):
    mme = start_mme(workers=2)
    mix_100000_phones(mme)
    assert_left_with_nothing(mme)


def test_a_mix_of_100000_phones_leaves_nothing_behind_in_external_peers(start_mme, start_peers):
    peers = start_peers()
    mme = start_mme(settings=peers.mme_settings(), workers=2)
    peers.wait_for_mme()
    mix_100000_phones(mme)
    assert_left_with_nothing(mme, [peers])


@pytest.mark.parametrize("scenario", ["handover", "mix"])
def test_a_change_of_sgw_reaches_the_enbs_and_leaves_nothing(start_mme, start_peers, scenario):
    gateways = [start_peers("--no-hss", "--apn", f"internet,pool=10.{n}.0.0/16") for n in [64, 65]]
    settings = rig.merged(gateways[0].mme_settings(), TWO_AREAS)
    settings["mme"]["gtpc"]["client"]["sgwc"] = [
        {"address": peers.address, "tac": [tac]} for peers, tac in zip(gateways, [1, 100])]
    mme = start_mme(settings=settings, workers=2)
    report = succeed(mme, scenario, "--ues", 300, "--cycles", 6, "--tac", "1,100", "--detach-after")
    assert report["uplink_tunnel_changes"] > 0
    assert_left_with_nothing(mme, gateways)
