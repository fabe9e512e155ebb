"""Runs an MME with its embedded HSS and gateway and a private Redis, and drives phones at it."""
import argparse
import sys
import time
from pathlib import Path

import rig


def print_procedures(report: rig.Json) -> None:
    print(f"{'procedure':<10}{'completed':>11}{'failed':>8}{'per second':>12}"
          f"{'p50 us':>10}{'p99 us':>10}")
    for name, row in report["procedures"].items():
        latency = row["latency_us"]
        print(f"{name:<10}{row['completed']:>11,}{row['failed']:>8,}{row['per_second']:>12,.0f}"
              f"{latency['p50']:>10,.0f}{latency['p99']:>10,.0f}")
    for reason, count in report["failures"].items():
        print(f"failed: {count:,} {reason}")


def drive(folder: Path, redis: rig.Redis, ues: int) -> bool:
    settings = {"fastmme": {"redis": redis.url, "max_ues": ues}}
    with rig.Mme(rig.BUILD, folder, "memif", ues, settings).start() as mme:
        pages = "in hugepages" if mme.status()["hugepages"] else "without hugepages"
        print(f"The MME serves on a DPDK memif port, with its tables {pages}.")
        print(f"{ues:,} simulated phones on 10 eNBs attach, go idle and ask for service.\n",
              flush=True)
        report = mme.load("--scenario", "service", "--ues", ues, "--enbs", 10, progress=True)
        print("Seen by the phones, 256 at a time:")
        print_procedures(report)
        print("\nInside the MME, from receive burst to transmit. "
              "At that load, most of it is queueing:")
        print(mme.ctl("latency").stdout)
        mme.wait_for_checkpoints()
        stored = redis.ue_count()
        key = redis.cli("RANDOMKEY")
        print(f"Redis holds {stored:,} UE contexts, such as IMSI {redis.cli('HRANDFIELD', key)} "
              f"in {key}.")
        return bool(report["failed"] == 0 and report["completed"] == stored == ues)


def serve(folder: Path, redis: rig.Redis, ues: int) -> bool:
    control = Path.cwd() / "fastmme.sock"
    settings = {"fastmme": {"redis": redis.url, "udp_port": 9899, "control": str(control)}}
    with rig.Mme(rig.BUILD, folder, "udp", ues, settings).start() as mme:
        print(f"The MME serves SCTP in UDP on 127.0.0.2:9899, with checkpoints in {redis.url}.\n"
              f"It knows {ues:,} test subscribers. From this folder, try:\n\n"
              f"    {rig.BUILD}/fastmme-load --transport udp --ues 1000 --scenario service\n"
              f"    {rig.BUILD}/fastmmectl status\n\nCtrl-C stops it.\n", flush=True)
        with open(mme.log_path) as log:
            try:
                while True:
                    print(log.read(), end="", flush=True)
                    mme.check_alive()
                    time.sleep(0.2)
            except KeyboardInterrupt:
                return True


def main(folder: Path) -> bool:
    parser = argparse.ArgumentParser(prog="tools/run", description=__doc__)
    parser.add_argument("--serve", action="store_true",
                        help="leave the MME running on loopback, and drive no phones")
    parser.add_argument("--ues", type=int, default=100_000, help="how many phones (100000)")
    options = parser.parse_args()
    with rig.Redis(folder).start() as redis:
        return (serve if options.serve else drive)(folder, redis, options.ues)


if __name__ == "__main__":
    sys.exit(rig.run_script(main))
