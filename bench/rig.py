"""Starts an MME, a private Redis and the load generator, for tools/run, benchmarks and tests."""
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Optional, Sequence

BUILD = Path(__file__).resolve().parent.parent / "build"
Json = dict[str, Any]

# Published test keys, which fastmme-load also uses by default.
TEST_K = "465b5ce8b199b49faa5f0a2ee238a6bc"
TEST_OPC = "e8ed289deba952e4283b54e88e6183ca"
FIRST_IMSI = "999700000000001"
# On a memif link, which exists only between the two processes (RFC 5737).
MEMIF_ADDRESS = "192.0.2.2"


class RigError(Exception):
    """A process failed, or did not do something in time."""


def run_script(main: Callable[[Path], bool]) -> int:
    """Runs a script in a scratch folder, so that no way of ending it leaves a child or a file."""
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="fastmme-") as folder:
            return 0 if main(Path(folder)) else 1
    except RigError as error:
        print(f"failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def wait_until(condition: Callable[[], Any], what: str, seconds: float = 30) -> Any:
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise RigError(f"timed out waiting for {what}")
        time.sleep(0.02)
    return value


def free_port(address: str = "127.0.0.1", kind: int = socket.SOCK_STREAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind((address, 0))
        return int(probe.getsockname()[1])


def merged(base: Json, changes: Json) -> Json:
    """`base` with `changes` laid over it, at any depth. None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


class Process:
    """A child whose output goes to a file. Leaving a `with` block stops it."""

    def __init__(self, log_path: Path) -> None:
        self.log_path = log_path
        self.child: Optional[subprocess.Popen[bytes]] = None

    def spawn(self, command: Sequence[Any], ready: Callable[[], bool]) -> None:
        with open(self.log_path, "ab") as log:
            # In a group of its own, so that Ctrl-C reaches the script alone, which stops it.
            self.child = subprocess.Popen([str(word) for word in command], process_group=0,
                                          stdin=subprocess.DEVNULL, stdout=log, stderr=log)

        def is_ready() -> bool:
            self.check_alive()
            return ready()
        try:
            wait_until(is_ready, f"{self.log_path.stem} to start", 120)
        except BaseException:
            self.stop(signal.SIGKILL)
            raise

    @property
    def pid(self) -> int:
        assert self.child
        return self.child.pid

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def check_alive(self) -> None:
        if self.child and self.child.poll() is not None:
            raise RigError(f"it exited with status {self.child.returncode}:\n{self.log[-4000:]}")

    def cpu_ns(self) -> int:
        """The CPU time of all its threads."""
        tasks = Path(f"/proc/{self.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Returns its exit status, or 0 if it was not running."""
        child, self.child = self.child, None
        if not child:
            return 0
        child.send_signal(how)
        child.send_signal(signal.SIGCONT)
        try:
            return child.wait(30)
        except subprocess.TimeoutExpired:
            child.kill()
            return child.wait()

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


class Redis(Process):
    """A Redis on loopback that keeps nothing on disk."""

    def __init__(self, folder: Path, *options: str) -> None:
        self.port = free_port()
        super().__init__(folder / f"redis-{self.port}.log")
        self.options = ["--dir", str(folder), *options]
        self.url = f"redis://127.0.0.1:{self.port}"

    def start(self) -> "Redis":
        self.spawn(["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "",
                    *self.options], self._listens)
        return self

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def cli(self, *words: str) -> str:
        return subprocess.run(["redis-cli", "-p", str(self.port), *words], check=True, timeout=30,
                              capture_output=True, text=True).stdout.strip()

    def ue_count(self) -> int:
        script = ("local n = 0 for _, key in ipairs(redis.call('KEYS', '*:ue')) do "
                  "n = n + redis.call('HLEN', key) end return n")
        return int(self.cli("EVAL", script, "0"))


def spare_loopback_address() -> str:
    """For a protocol whose port is fixed, so that rigs can run side by side."""
    return ".".join(["127", *(str(random.SystemRandom().randrange(16, 255)) for _ in range(3))])


class Peers(Process):
    """fastmme-peers on a loopback address of its own. `options` go on its command line."""

    def __init__(self, build: Path, folder: Path, *options: Any, address: str = "") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        super().__init__(folder / "peers.log")
        self.program = build / "fastmme-peers"
        self.address = address or spare_loopback_address()
        self.socket = folder / "peers.sock"
        self.command = [self.program, "--hss", self.address, "--gateway", self.address,
                        "--state", folder / "peers", "--socket", self.socket, *options]

    def start(self) -> "Peers":
        self.spawn(self.command, lambda: "error" not in self.ctl("status"))
        return self

    def ctl(self, *words: str, **keys: Any) -> Json:
        """The reply, with the MME's answer if the command involves one. It may hold "error"."""
        command = [str(self.program), "ctl", "--socket", str(self.socket), *words,
                   *(f"{key}={value}" for key, value in keys.items())]
        return dict(json.loads(subprocess.run(command, stdout=subprocess.PIPE, timeout=60).stdout))

    def query(self, *words: str, **keys: Any) -> Json:
        reply = self.ctl(*words, **keys)
        if "error" in reply:
            self.check_alive()
            raise RigError(f"fastmme-peers ctl {' '.join(words)} failed: {reply['error']}")
        return reply

    def status(self) -> Json:
        return self.query("status")

    def outcome(self, ticket: Json) -> Json:
        """Waits for the MME's answer to a command that was given with --no-wait."""
        return self.query("outcome", ticket=ticket["ticket"])

    def gauges(self) -> Json:
        """What the gateway holds now."""
        gateway = self.status()["gateway"]
        return {name: gateway[name]
                for name in ("sessions", "bearers", "addresses", "forwarding_tunnels")}

    def mme_settings(self) -> Json:
        """The `settings` of an Mme that uses whichever of the two this process runs."""
        mme: Json = {}
        fastmme: Json = {}
        if "--no-hss" not in self.command:
            hss = {"identity": "hss.localdomain", "address": self.address}
            mme["freeDiameter"] = {"identity": "mme.localdomain", "realm": "localdomain",
                                   "no_sctp": True, "connect": [hss]}
            fastmme["subscriber_ranges"] = None
        if "--no-gateway" not in self.command:
            mme["gtpc"] = {"server": [{"address": spare_loopback_address()}],
                           "client": {"sgwc": [{"address": self.address}]}}
        return {"mme": mme, "fastmme": fastmme}

    def wait_for_mme(self) -> None:
        """Until an MME is connected over S6a."""
        wait_until(lambda: self.status()["mmes"], "an MME to connect to the HSS")


class Mme(Process):
    """An MME for the default phones of fastmme-load, over "udp" on loopback or over "memif"."""

    def __init__(self, build: Path, folder: Path, link: str = "udp", subscribers: int = 100_000,
                 settings: Optional[Json] = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        super().__init__(folder / "mme.log")
        self.build = build
        self.folder = folder
        if link == "memif":
            address = MEMIF_ADDRESS
            memif = f"net_memif0,socket=fastmme-{os.getpid()}-{time.monotonic_ns()}"
            transport: Json = {"transport": "dpdk", "dpdk": {"device": f"{memif},role=server"}}
            self.load_options = ["--transport", "dpdk", "--target", address,
                                 "--device", f"{memif},role=client"]
        else:
            address = "127.0.0.2"
            port = (settings or {}).get("fastmme", {}).get("udp_port") or free_port(
                address, socket.SOCK_DGRAM)
            transport = {"transport": "udp", "udp_port": port}
            self.load_options = ["--transport", "udp", "--target", f"{address}:{port}"]
        plmn = {"mcc": "999", "mnc": "70"}
        self.config = merged({
            "mme": {
                "s1ap": {"server": [{"address": address}]},
                "gummei": [{"plmn_id": plmn, "mme_gid": 2, "mme_code": 1}],
                "tai": [{"plmn_id": plmn, "tac": 1}],
                "security": {"integrity_order": ["EIA2", "EIA1", "EIA3"],
                             "ciphering_order": ["EEA2", "EEA1", "EEA3", "EEA0"]},
                "network_name": {"full": "fastmme"},
            },
            "fastmme": {
                **transport,
                "subscriber_ranges": [{"first_imsi": FIRST_IMSI, "count": subscribers,
                                       "k": TEST_K, "opc": TEST_OPC}],
                "control": "fastmme.sock",
            },
        }, settings or {})
        self.socket = folder / self.config["fastmme"]["control"]

    def write_config(self) -> Path:
        path = self.folder / "mme.yaml"
        path.write_text(json.dumps(self.config, indent=2))  # JSON is YAML
        return path

    def start(self, prefix: Sequence[str] = (), eal: Sequence[str] = ()) -> "Mme":
        """`prefix` goes before the command, as `ip netns exec NAME` does."""
        self.spawn([*prefix, self.build / "fastmme", "-c", self.write_config(), "--", *eal],
                   lambda: self.ctl("status").returncode == 0)
        return self

    def ctl(self, *words: str) -> subprocess.CompletedProcess[str]:
        command = [str(self.build / "fastmmectl"), "--socket", str(self.socket), *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=60)

    def query(self, *words: str) -> Json:
        result = self.ctl("--json", *words)
        if result.returncode != 0:
            self.check_alive()
            raise RigError(f"fastmmectl {' '.join(words)} failed: {result.stdout}{result.stderr}")
        return dict(json.loads(result.stdout))

    def status(self) -> Json:
        return self.query("status")

    def load_command(self, *options: Any) -> list[str]:
        words = [self.build / "fastmme-load", *self.load_options, "--json", *options]
        return [str(word) for word in words]

    def load(self, *options: Any, progress: bool = False, seconds: float = 300) -> Json:
        """Runs fastmme-load against it. The report may hold failures."""
        result = subprocess.run(self.load_command(*options), stdout=subprocess.PIPE, text=True,
                                stderr=None if progress else subprocess.PIPE, timeout=seconds)
        self.check_alive()
        if result.returncode not in (0, 1) or not result.stdout:
            raise RigError(f"fastmme-load exited with {result.returncode}: {result.stderr or ''}")
        return dict(json.loads(result.stdout))

    def wait_for_checkpoints(self) -> None:
        """Until it has no connection, and Redis has every change."""
        def settled() -> bool:
            status = self.status()
            checkpoint = status["checkpoint"]
            return bool(checkpoint["state"] == "online" and not status["connections"]
                        and not checkpoint["dirty_ues"] and not checkpoint["queued_bytes"])
        # Twice, because the figures of one status are not read at one instant.
        wait_until(lambda: settled() and settled(), "the checkpoints to reach Redis", 120)
