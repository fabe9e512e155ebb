"""What an attach costs the lcores, beside what one message each way costs usrsctp."""
import json
import os
import signal
import statistics
import subprocess
import time
from pathlib import Path

import rig

ENBS = 10


def usrsctp_ns(cpu: int) -> float:
    command = ["taskset", "-c", str(cpu), str(rig.BUILD / "bench" / "usrsctp_baseline")]
    return float(json.loads(subprocess.check_output(command))["usrsctp_ns"])


def wait_for_attaches(mme: rig.Mme, load: "subprocess.Popen[bytes]", ues: int) -> rig.Json:
    """The status once every phone has attached and is in Redis, while all are still connected."""
    deadline = time.monotonic() + 30 + ues / 10_000
    while load.poll() is None and time.monotonic() < deadline:
        time.sleep(0.25)
        status = mme.status()
        checkpoint = status["checkpoint"]
        if (status["counters"]["mme"]["attach_completes"] == ues
                and not checkpoint["dirty_ues"] and not checkpoint["queued_bytes"]):
            return status
    raise rig.RigError(f"not every phone attached:\n{mme.log[-2000:]}")


def attach_all(folder: Path, ues: int, cpu: int) -> rig.Json:
    with rig.Redis(folder).start() as redis:
        settings = {"fastmme": {"redis": redis.url, "max_ues": ues, "spin": True}}
        with rig.Mme(rig.BUILD, folder, "memif", ues, settings).start(eal=["-l", str(cpu)]) as mme:
            command = mme.load_command("--ues", ues, "--enbs", ENBS, "--hold", 600)
            with subprocess.Popen(command, stdout=subprocess.PIPE) as load:
                try:
                    status = wait_for_attaches(mme, load, ues)
                finally:
                    load.send_signal(signal.SIGINT)
                assert load.stdout
                report = json.load(load.stdout)
                # Reaping it while its last thread is still leaving this same CPU has kept
                # Linux 6.18 spinning in shrink_dcache_parent for a minute.
                time.sleep(0.2)
            if report["completed"] != ues or redis.ue_count() != ues:
                raise rig.RigError(f"not every phone attached and reached Redis: {report}")
            return {"attach_ns": sum(lcore["busy_ns"] for lcore in status["lcores"]) / ues,
                    "per_second": report["per_second"], "hugepages": status["hugepages"]}


def run(folder: Path, quick: bool) -> rig.Json:
    ues = 100_000 if quick else 1_000_000
    # The lcore gets a CPU to itself, or time spent waiting for one would count as busy.
    cpus = os.sched_getaffinity(0)
    cpu = max(cpus)
    os.sched_setaffinity(0, cpus - {cpu} or cpus)
    try:
        # In turns, so that both see the same changes in the machine's speed.
        yardsticks = [usrsctp_ns(cpu)]
        rounds = []
        for _ in range(5 if quick else 3):
            rounds.append(attach_all(folder, ues, cpu))
            yardsticks.append(usrsctp_ns(cpu))
    finally:
        os.sched_setaffinity(0, cpus)

    def median(name: str) -> int:
        return round(statistics.median(float(figures[name]) for figures in rounds))
    return {
        "ues": ues,
        "attach_ns": median("attach_ns"),
        "usrsctp_ns": round(statistics.median(yardsticks)),
        "attach_ratio": round(median("attach_ns") / statistics.median(yardsticks), 2),
        "attaches_per_second": median("per_second"),
        "hugepages": rounds[0]["hugepages"],
    }
