"""fastmme started as Open5GS's MME is: on files of that shape, and with its flags."""
import json
import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

import rig

EXAMPLES = Path(__file__).resolve().parents[2] / "app" / "examples"
MME, SGW, HSS = "127.0.0.2", "127.0.0.3", "127.0.0.8"

COMMON = """\
  freeDiameter: diameter.conf
  metrics:
  gummei:
    plmn_id: {{mcc: 999, mnc: 70}}
    mme_gid: 2
    mme_code: 1
  tai:
    plmn_id: {{mcc: 999, mnc: 70}}
    tac: 1
  security:
    integrity_order : [ EIA2, EIA1 ]
    ciphering_order : [ EEA0, EEA2 ]
  sgsap: {{client: [{{address: 127.0.0.88}}]}}
fastmme: {{transport: udp, udp_port: {s1_port}, hugepages: false, s11_echo: 0.2}}
"""
LAYOUTS = {
    "present": """\
logger:
  file:
    path: absent/mme.log
mme:
  s1ap: {{server: [{{address: 127.0.0.2}}]}}
  gtpc:
    server: [{{address: 127.0.0.2, port: {s11_port}}}]
    client:
      sgwc: [{{address: 127.0.0.3, port: {sgw_port}}}]
      smf: [{{address: 127.0.0.4}}]
""" + COMMON,
    "before-2.7": """\
logger:
  file: absent/mme.log
sgwc:
  gtpc: [{{addr: 127.0.0.3, port: {sgw_port}}}]
smf:
  gtpc: [{{addr: [127.0.0.4, '::1']}}]
parameter:
mme:
  s1ap: [{{addr: 127.0.0.2}}]
  gtpc: [{{addr: 127.0.0.2, port: {s11_port}}}]
""" + COMMON,
}
DIAMETER = """\
Identity = "mme.test";
TLS_Cred = "/absent/mme.crt", "/absent/mme.key";
LoadExtension = "/absent/dict.fdx";
ConnectPeer = "hss.test" {{ ConnectTo = "127.0.0.8"; Port = {hss_port}; No_TLS; No_SCTP; }};
"""


class Site(rig.Process):
    """An installation's files, with silent sockets where its HSS and S-GW would be."""

    def __init__(self, build, folder):
        super().__init__(folder / "stderr.log")
        self.build, self.folder, self.config = build, folder, folder / "mme.yaml"
        self.hss = socket.create_server((HSS, 0))
        self.sgw = socket.socket(type=socket.SOCK_DGRAM)
        self.sgw.bind((SGW, 0))
        self.hss.settimeout(30)
        self.sgw.settimeout(30)
        self.write("present")

    def write(self, layout):
        (self.folder / "diameter.conf").write_text(
            DIAMETER.format(hss_port=self.hss.getsockname()[1]))
        self.config.write_text(LAYOUTS[layout].format(
            s1_port=rig.free_port(MME, socket.SOCK_DGRAM),
            s11_port=rig.free_port(MME, socket.SOCK_DGRAM), sgw_port=self.sgw.getsockname()[1]))

    def status(self):
        result = run(self.build / "fastmmectl", "--socket", self.folder / "fastmme.sock", "--json",
                     "status")
        return json.loads(result.stdout) if result.returncode == 0 else None

    def start(self, *flags):
        self.spawn([self.build / "fastmme", "-c", self.config, *flags], self.status)

    def next_restart_counter(self):
        """From an Echo Request, whose first IE is Recovery (TS 29.274 7.1.1)."""
        echo = self.sgw.recv(100)
        assert (echo[1], echo[8]) == (1, 3)
        return echo[12]


def run(*words):
    return subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=60)


@pytest.fixture
def site(build, tmp_path):
    made = Site(build, tmp_path)
    with made.hss, made.sgw:
        yield made
        assert made.stop() == 0, made.log


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_starts_on_either_layout_and_calls_the_peers_named_there(site, layout):
    site.write(layout)
    site.start()
    assert "mme.yaml:23: mme.sgsap is ignored" in site.log
    assert "cannot open the log file" in site.log
    with site.hss.accept()[0] as link:
        link.settimeout(30)
        request = link.recv(4096)
    assert int.from_bytes(request[5:8], "big") == 257 and b"mme.test" in request
    site.next_restart_counter()
    peers = site.status()["peers"]
    assert (peers["hss"], peers["gateway"]) == ("s6a", "s11")
    assert [(peer["identity"], peer["up"]) for peer in peers["s6a"]] == [("hss.test", False)]
    assert [peer["address"] for peer in peers["s11"]] == [SGW]
    assert not list(site.folder.glob("*.sqn"))


def test_each_start_without_checkpoints_advances_the_restart_counter(site):
    site.start()
    first = site.next_restart_counter()
    assert site.stop() == 0
    site.start()
    assert rig.wait_until(lambda: site.next_restart_counter() == (first + 1) % 256, "the new value")


def test_a_restart_counter_that_cannot_be_saved_does_not_stop_the_start(site):
    site.config.write_text(site.config.read_text().replace(
        "fastmme: {", "fastmme: {restart_counter_file: absent/counter, "))
    site.start()
    assert "the restart counter comes from the clock" in site.log


def test_check_contacts_no_peer_and_writes_no_file(site):
    before = sorted(site.folder.iterdir())
    result = run(site.build / "fastmme", "-c", site.config, "--check")
    assert result.returncode == 0 and "is valid" in result.stdout
    assert "absent/mme.log" in result.stderr
    assert sorted(site.folder.iterdir()) == before
    site.hss.setblocking(False)
    with pytest.raises(BlockingIOError):
        site.hss.accept()


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.yaml")))
def test_the_examples_are_valid_without_a_warning(build, tmp_path, example):
    for name in (example, "user_db.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    result = run(build / "fastmme", "-c", tmp_path / example, "--check")
    assert (result.returncode, result.stderr) == (0, "")
    assert "with 2 subscribers" in result.stdout


@pytest.mark.parametrize("settings, message", [
    ({"subscribers": "users.csv"}, "users.csv:1: static address 10.64.0.1"),
    ({"sqn_file": "absent/mme.sqn"}, "absent/mme.sqn"),
    ({"control": "users.csv"}, "is not a socket"),
    ({"max_ues": 99_000_000}, "15000000"),
])
def test_check_refuses_what_a_start_refuses(make_mme, build, settings, message):
    mme = make_mme(settings={"fastmme": settings})
    (mme.folder / "users.csv").write_text(
        f"ue,mil,001010000000001,{rig.TEST_K},opc,{rig.TEST_OPC},8000,000000000000,9,10.64.0.1\n")
    for flags in (["--check"], []):
        result = run(build / "fastmme", "-c", mme.write_config(), *flags)
        assert result.returncode == 1 and message in result.stderr


def test_flags_choose_the_log_file_and_level(site):
    log = site.folder / "chosen.log"
    site.start("-l", log, "-e", "info", "-m", "mme", "-k", "1")
    assert "serves S1" in log.read_text() and "-m is ignored" in site.log
    assert site.stop() == 0
    log.unlink()
    site.start("-l", log, "-e", "error")
    assert "serves S1" not in log.read_text()
    result = run(site.build / "fastmme", "-c", site.config, "-e", "loud")
    assert result.returncode == 1 and "-e takes fatal" in result.stderr


def test_sighup_reopens_a_rotated_log_file(site):
    log = site.folder / "mme.log"
    site.start("-l", log)
    log.rename(site.folder / "mme.log.1")
    os.kill(site.pid, signal.SIGHUP)
    rig.wait_until(log.exists, "a new log file")
    assert site.stop() == 0
    assert "stopping on SIGTERM" in log.read_text()


def test_the_daemon_flag_returns_once_it_serves_and_reports_a_failed_start(site):
    command = [site.build / "fastmme", "-D", "-c", site.config, "-l", site.folder / "mme.log"]
    assert run(*command).returncode == 0
    pid = site.status()["pid"]
    try:
        second = run(*command)
        assert second.returncode == 1 and "is in use" in second.stderr
    finally:
        os.kill(pid, signal.SIGTERM)
    rig.wait_until(lambda: not (site.folder / "fastmme.sock").exists(), "the daemon to stop")


def test_only_the_lcore_runs_on_a_pinned_cpu(site):
    cpus = os.sched_getaffinity(0)
    if len(cpus) < 2:
        pytest.skip("it needs two CPUs")
    site.start("--", "-l", min(cpus))
    threads = [int(task.name) for task in Path(f"/proc/{site.pid}/task").iterdir()]
    assert [tid for tid in threads if min(cpus) in os.sched_getaffinity(tid)] == [site.pid]


def test_ues_of_the_embedded_gateway_are_not_restored_with_an_external_one(make_mme, redis, site):
    mme = make_mme(redis=redis.url).start()
    mme.load("--ues", 5, "--scenario", "attach")
    mme.wait_for_checkpoints()
    assert mme.stop() == 0 and redis.ue_count() == 5
    site.config.write_text(site.config.read_text().replace(
        "fastmme: {", f"fastmme: {{redis: '{redis.url}', "))
    site.start()
    checkpoint = site.status()["checkpoint"]
    assert (checkpoint["restored"], checkpoint["skipped"]) == (0, 5)


def test_restored_ues_keep_the_restart_counter_and_their_external_sessions(
        start_peers, make_mme, redis):
    peers = start_peers()
    mme = make_mme(redis=redis.url, settings=peers.mme_settings()).start()
    rig.wait_until(lambda: mme.status()["peers"]["s6a"][0]["up"], "the HSS")
    assert mme.load("--ues", 5, "--scenario", "attach")["failed"] == 0
    mme.wait_for_checkpoints()
    mme.stop(signal.SIGKILL)
    mme.start()
    first, second = re.findall(r"starts with restart counter (\d+)", mme.log)
    assert first == second
    assert mme.status()["checkpoint"]["restored"] == peers.gauges()["sessions"] == 5
    assert mme.stop() == 0
    checkpoint = make_mme(redis=redis.url).start().status()["checkpoint"]
    assert (checkpoint["restored"], checkpoint["skipped"]) == (0, 5)
