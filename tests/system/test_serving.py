"""The real programs, end to end: phones against an MME."""
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import rig


def assert_all_served(report, count):
    assert (report["completed"], report["failed"]) == (count, 0), report["failures"]


def wait_until_idle(mme):
    rig.wait_until(lambda: mme.status()["connections"] == 0, "the connections to end")
    status = mme.status()
    assert status["procedures"] == 0
    for fault in ("encode_failures", "ring_overflows", "unexpected_messages", "s1ap_unknown_ue",
                  "nas_integrity_failures", "timeouts"):
        assert status["counters"]["mme"][fault] == 0, fault
    return status


@pytest.mark.parametrize("link", ["udp", "memif"])
@pytest.mark.parametrize("workers, io_lcore", [(1, "shared"), (1, "dedicated"), (2, "shared"),
                                               (4, "shared"), (4, "dedicated")])
def test_phones_live_a_whole_life_and_leave_nothing(start_mme, redis, tmp_path, link, workers,
                                                    io_lcore):
    mme = start_mme(link, workers=workers, io_lcore=io_lcore, redis=redis.url)
    phones = ["--ues", 3000, "--enbs", 5, "--state", tmp_path / "phones"]
    report = mme.load(*phones, "--scenario", "service", "--foreign-guti", "--esm-info",
                      "--radio-capability", 700)
    assert_all_served(report, 3000)
    assert report["identity_requests"] == 3000
    for scenario in ("tau", "reattach"):
        assert_all_served(mme.load(*phones, "--scenario", scenario), 3000)
    mme.wait_for_checkpoints()
    status = wait_until_idle(mme)
    assert len(status["lcores"]) == workers + (io_lcore == "dedicated")
    assert all(lcore["busy_ns"] > 0 for lcore in status["lcores"])
    assert status["ues"] == status["counters"]["gateway"]["sessions"] == redis.ue_count() == 3000

    assert_all_served(mme.load(*phones, "--scenario", "detach"), 3000)
    mme.wait_for_checkpoints()
    status = wait_until_idle(mme)
    assert status["ues"] == status["blocks"] == status["counters"]["gateway"]["sessions"] == 0
    assert redis.ue_count() == 0


@pytest.mark.parametrize("eia, eea", [(1, 1), (2, 0), (3, 3)])
def test_each_algorithm_serves(start_mme, eia, eea):
    report = start_mme().load("--ues", 50, "--scenario", "service", "--eia", eia, "--eea", eea)
    assert_all_served(report, 50)


def test_a_sim_that_is_ahead_is_resynchronised(start_mme):
    report = start_mme().load("--ues", 20, "--sqn", 1 << 36)
    assert_all_served(report, 20)
    assert report["resynchronisations"] == 20


@pytest.mark.parametrize("workers", [1, 2])
def test_full_rings_push_back_and_lose_nothing(start_mme, workers):
    mme = start_mme(workers=workers, io_lcore="dedicated")
    report = mme.load("--ues", 1500, "--enbs", 20, "--concurrency", 1500, "--scenario", "service",
                      "--radio-capability", 16000, "--foreign-guti", "--timeout", 60)
    assert_all_served(report, 1500)
    wait_until_idle(mme)


def test_a_full_table_refuses_newcomers_and_serves_the_rest(start_mme):
    mme = start_mme(max_ues=1000)
    report = mme.load("--ues", 20000)
    status = wait_until_idle(mme)
    assert report["completed"] == status["ues"] >= 1000
    assert report["failed"] == status["counters"]["mme"]["table_full"] > 0
    assert_all_served(mme.load("--ues", 1000, "--scenario", "service"), 1000)


def test_an_overload_ends_even_if_nothing_more_comes(start_mme):
    mme = start_mme(overload={"procedures": 10})
    assert mme.load("--ues", 2000, "--ignore-overload")["failed"] > 0
    assert mme.status()["counters"]["mme"]["overloads"] > 0
    rig.wait_until(lambda: "no longer overloaded" in mme.log, "Overload Stop")
    assert_all_served(mme.load("--ues", 100, "--concurrency", 5), 100)


def test_latency_counts_every_message_by_its_kind(start_mme):
    mme = start_mme()
    mme.load("--ues", 200, "--scenario", "service", "--cycles", 3)
    messages = mme.query("latency")["messages"]
    counts = {name: row["count"] for name, row in messages.items()}
    assert counts == {"S1SetupRequest": 1, "AttachRequest": 200, "AuthenticationResponse": 200,
                      "SecurityModeComplete": 200, "AttachComplete": 200, "ServiceRequest": 600,
                      "InitialContextSetupResponse": 800, "UEContextReleaseRequest": 800,
                      "UEContextReleaseComplete": 800}
    assert all(0 < row["p50_us"] <= row["p99_us"] <= row["max_us"] for row in messages.values())


def test_the_log_names_the_subscriber_and_the_reason_but_no_key(start_mme):
    mme = start_mme(subscribers=1, settings={"logger": {"level": "debug"}})
    assert mme.load("--ues", 2)["failed"] == 1
    assert mme.load("--ues", 1, "--k", "00" * 16)["failed"] == 1
    assert mme.stop() == 0
    assert "IMSI 999700000000001: attached, APN internet, address 10.64.0." in mme.log
    assert "IMSI 999700000000002: Attach reject, cause 8" in mme.log
    assert "IMSI 999700000000001: Authentication reject: the SIM reports MAC failure" in mme.log
    assert rig.TEST_K not in mme.log.lower() and rig.TEST_OPC not in mme.log.lower()


def test_a_second_mme_on_the_same_files_is_refused(start_mme, build):
    mme = start_mme()
    second = subprocess.run([build / "fastmme", "-c", mme.write_config()], capture_output=True,
                            text=True, timeout=60)
    assert second.returncode == 1 and "fastmme.sock" in second.stderr
    assert_all_served(mme.load("--ues", 5), 5)


def test_too_few_lcores_in_the_eal_arguments_are_refused(make_mme):
    with pytest.raises(rig.RigError, match="give 1 lcores, but the configuration needs 2"):
        make_mme(workers=2).start(eal=["-l", str(min(os.sched_getaffinity(0)))])


EXAMPLE = Path(__file__).resolve().parents[2] / "app" / "examples"


def test_the_example_serves_without_root_or_hugepages(build, redis):
    as_nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        for program in ("fastmme", "fastmmectl", "fastmme-load"):
            shutil.copy(build / program, folder)
        shutil.copy(EXAMPLE / "user_db.csv", folder)
        port = rig.free_port("127.0.0.2", rig.socket.SOCK_DGRAM)
        text = (EXAMPLE / "loopback.yaml").read_text()
        (folder / "example.yaml").write_text(
            text.replace("9899", str(port)).replace("6379", str(redis.port)))
        with rig.Mme(folder, folder, settings={"fastmme": {"udp_port": port}}) as mme:
            command = [folder / "fastmme", "-c", folder / "example.yaml"]
            mme.spawn(as_nobody + command if os.geteuid() == 0 else command,
                      lambda: mme.ctl("status").returncode == 0)
            assert_all_served(mme.load("--ues", 2, "--scenario", "service"), 2)
            mme.wait_for_checkpoints()
            assert redis.ue_count() == 2
            assert ("without hugepages" in mme.log) != mme.status()["hugepages"]
            assert mme.stop() == 0, mme.log
