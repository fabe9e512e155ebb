"""User-mode Linux, for a kernel that has SCTP. It sees the host's files, read-only."""
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

KERNEL = "linux.uml"
MODULES = Path("/usr/lib/uml/modules")
TIME_LIMIT = 300
BUILD = Path(os.environ.get("FASTMME_BUILD", Path(__file__).resolve().parents[2] / "build"))

# The script's commands inherit these variables from the host.
PASSED_ON = ("ASAN_OPTIONS", "UBSAN_OPTIONS")

INIT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t hostfs -o {folder} hostfs {folder}
cd {folder}
mount -t tmpfs tmpfs local
(
    set -e
    modprobe -d {folder} -a hmac md5 sctp
    ip link set lo up
    . ./script
) >output 2>&1
echo $? >status.new
mv status.new status
sleep 600
"""


def why_unavailable() -> str:
    """The reason to skip a test that needs a guest; empty if there is none."""
    missing = [program for program in (KERNEL, "modprobe") if not shutil.which(program)]
    return f"{missing[0]} is missing: install user-mode-linux and kmod" if missing else ""


class Guest:
    """
    Boots, and runs a shell script that stops at the first error. The script starts in `folder`,
    which both sides may write; sockets belong in its subfolder `local`.
    """

    def __init__(self) -> None:
        # The kernel's command line and mount options cannot carry spaces or commas.
        self.folder = Path(tempfile.mkdtemp(prefix="fastmme-lab-", dir="/tmp"))
        self._process: subprocess.Popen[bytes] | None = None
        self._deadline = 0.0

    def start(self, script: str, tap: str = "") -> None:
        """The guest's end of the host's `tap` is vec0."""
        exports = [f"export {name}={shlex.quote(os.environ[name])}"
                   for name in PASSED_ON if name in os.environ]
        (self.folder / "script").write_text("\n".join([*exports, script, ""]))
        (self.folder / "local").mkdir()
        (self.folder / "lib").mkdir()
        (self.folder / "lib/modules").symlink_to(MODULES)
        (self.folder / "init").write_text(INIT.format(folder=self.folder))
        command = [KERNEL, "mem=768M", "rootfstype=hostfs", "rootflags=/", "ro", "quiet",
                   f"uml_dir={self.folder}", "con=null", "con0=null,fd:1", "ssl=null"]
        if tap:
            command.append(f"vec0:transport=tap,ifname={tap},depth=128")
        command += ["init=/bin/sh", "--", f"{self.folder}/init"]
        self._deadline = time.monotonic() + TIME_LIMIT
        # Its memory is a file in TMPDIR, and a container's /dev/shm is too small for that.
        environment = {**os.environ, "TMPDIR": str(self.folder)}
        environment["LD_PRELOAD"] = shutil.copy(BUILD / "tests/lab/libwhole_xstate.so", self.folder)
        with open(self.folder / "console", "wb") as console:
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=console,
                                             stderr=console, env=environment,
                                             start_new_session=True)

    def read(self, name: str) -> str:
        path = self.folder / name
        return path.read_text(errors="replace") if path.exists() else ""

    def _report(self) -> str:
        return f"output:\n{self.read('output')}\nconsole:\n{self.read('console')[-3000:]}"

    def wait_for(self, name: str) -> None:
        """Until the script has created the file."""
        assert self._process, "the guest was not started"
        while True:
            over = (self._process.poll() is not None or (self.folder / "status").exists()
                    or time.monotonic() > self._deadline)
            if (self.folder / name).exists():
                return
            assert not over, f"the guest never wrote {name}\n{self._report()}"
            time.sleep(0.05)

    def finish(self) -> str:
        """Waits for the script to succeed, and returns what it printed."""
        self.wait_for("status")
        assert self.read("status").strip() == "0", f"the script failed\n{self._report()}"
        return self.read("output")

    def close(self) -> None:
        if self._process and self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        shutil.rmtree(self.folder)
