"""What an attach costs the lcores, beside what one message each way costs usrsctp."""
import json
import os
import statistics
import subprocess
from pathlib import Path

import rig

ENBS = 10


def usrsctp_ns(cpu: int) -> float:
    command = ["taskset", "-c", str(cpu), str(rig.BUILD / "bench" / "usrsctp_baseline")]
    return float(json.loads(subprocess.check_output(command))["usrsctp_ns"])


def busy_ns(mme: rig.Mme) -> int:
    return sum(int(lcore["busy_ns"]) for lcore in mme.status()["lcores"])


def attach_all(folder: Path, ues: int, cpu: int) -> rig.Json:
    with rig.Redis(folder).start() as redis:
        settings = {"fastmme": {"redis": redis.url, "max_ues": ues}}
        with rig.Mme(rig.BUILD, folder, "memif", ues, settings).start(eal=["-l", str(cpu)]) as mme:
            before = busy_ns(mme)
            report = mme.load("--scenario", "attach", "--ues", ues, "--enbs", ENBS)
            mme.wait_for_checkpoints()
            busy = busy_ns(mme) - before
            if report["completed"] != ues or redis.ue_count() != ues:
                raise rig.RigError(f"not every phone attached and reached Redis: {report}")
            return {"attach_ns": busy / ues, "per_second": report["per_second"],
                    "hugepages": mme.status()["hugepages"]}


def run(folder: Path, quick: bool) -> rig.Json:
    ues = 100_000 if quick else 1_000_000
    # The lcore gets a CPU to itself, or time spent waiting for one would count as busy.
    cpus = os.sched_getaffinity(0)
    cpu = max(cpus)
    os.sched_setaffinity(0, cpus - {cpu} or cpus)
    try:
        rounds = [{"usrsctp_ns": usrsctp_ns(cpu), **attach_all(folder, ues, cpu)} for _ in range(3)]
    finally:
        os.sched_setaffinity(0, cpus)

    def median(name: str) -> int:
        return round(statistics.median(float(figures[name]) for figures in rounds))
    return {
        "ues": ues,
        "attach_ns": median("attach_ns"),
        "usrsctp_ns": median("usrsctp_ns"),
        "attach_ratio": round(median("attach_ns") / median("usrsctp_ns"), 2),
        "attaches_per_second": median("per_second"),
        "hugepages": rounds[0]["hugepages"],
    }
