"""fastmmectl as a user runs it, against a mock of the MME's control socket."""
import json
import os
import socket
import subprocess
import threading

import pytest

STATUS = {
    "state": "serving",
    "hugepages": False,
    "ues": {"registered": 100000, "connected": 0},
    "addresses": ["127.0.0.2", "127.0.0.3"],
    "workers": [{"lcore": 1, "busy": 0.5}, {"lcore": 12, "busy": 12.25, "role": "io"}],
    "counters": {"sctp": {"packets": 7, "aborts": 0}, "hss": {"unknown": 0}},
}
LATENCY = {"messages": {
    "InitialUEMessage": {"count": 100000, "mean_us": 3.25, "p50_us": 3.0, "p99_us": 12.5,
                         "p999_us": 40.0, "max_us": 1250.75},
    "Reset": {"count": 1, "mean_us": 1.0, "p50_us": 1.0, "p99_us": 1.0, "p999_us": 1.0,
              "max_us": 1.0},
}}
WAIT_S = 30


@pytest.fixture
def ctl(build, tmp_path):
    """Runs fastmmectl in the test's own folder."""
    def run(*arguments, stdin=b"", **environment):
        inherited = {k: v for k, v in os.environ.items() if k != "FASTMME_SOCKET"}
        result = subprocess.run([build / "fastmmectl", *arguments], input=stdin, cwd=tmp_path,
                                env=inherited | environment, capture_output=True, timeout=WAIT_S)
        result.stdout, result.stderr = result.stdout.decode(), result.stderr.decode()
        return result
    return run


@pytest.fixture
def listen(tmp_path, monkeypatch):
    """Opens a socket that accepts nobody by itself."""
    monkeypatch.chdir(tmp_path)
    listeners = []

    def open_listener(name="fastmme.sock"):
        listener = socket.socket(socket.AF_UNIX)
        listeners.append(listener)
        listener.settimeout(WAIT_S)
        listener.bind(name)
        listener.listen()
        return listener
    yield open_listener
    for listener in listeners:
        listener.close()


@pytest.fixture
def mme(listen):
    """Answers one request with an object or with raw bytes; returns the list of requests."""
    threads = []

    def start(reply, name="fastmme.sock"):
        listener, requests = listen(name), []
        data = reply if isinstance(reply, bytes) else json.dumps(reply).encode() + b"\n"

        def serve():
            with listener.accept()[0] as client, client.makefile("rb") as lines:
                requests.append(json.loads(lines.readline()))
                client.sendall(data)
        threads.append(threading.Thread(target=serve))
        threads[-1].start()
        return requests
    yield start
    for thread in threads:
        thread.join()


def test_status_is_an_outline_without_zero_counters(ctl, mme):
    requests = mme(STATUS)
    result = ctl("status")
    assert (result.returncode, result.stderr) == (0, "")
    assert requests == [{"command": "status"}]
    assert result.stdout.splitlines() == [
        "state:     serving",
        "hugepages: no",
        "ues:",
        "  registered: 100000",
        "  connected:  0",
        "addresses: 127.0.0.2, 127.0.0.3",
        "workers:",
        "  lcore   busy  role",
        "      1   0.50  -",
        "     12  12.25  io",
        "counters:",
        "  sctp:",
        "    packets: 7",
    ]


@pytest.mark.parametrize("state, status", [("serving", 0), ("starting", 1), ("stopping", 1)])
def test_status_succeeds_only_while_serving(ctl, mme, state, status):
    mme(STATUS | {"state": state})
    result = ctl("--json", "status")
    assert result.returncode == status
    assert json.loads(result.stdout) == STATUS | {"state": state}


def test_text_from_peers_cannot_drive_the_terminal(ctl, mme):
    mme({"state": "serving", "enbs": [{"name": "a\x1b[2J\nb"}]})
    assert ctl("status").stdout.splitlines()[-1] == r"  a\x1b[2J\x0ab"


def test_latency_is_a_table(ctl, mme):
    requests = mme(LATENCY)
    result = ctl("latency")
    assert (result.returncode, requests) == (0, [{"command": "latency"}])
    assert result.stdout.splitlines() == [
        "message            count  mean_us  p50_us  p99_us  p999_us   max_us",
        "InitialUEMessage  100000     3.25    3.00   12.50    40.00  1250.75",
        "Reset                  1     1.00    1.00    1.00     1.00     1.00",
    ]


def test_latency_says_when_there_is_none(ctl, mme):
    mme({"messages": {}})
    assert ctl("latency").stdout == "No messages yet.\n"


def test_a_long_reply_arrives_whole(ctl, mme):
    reply = {"messages": {f"m{i}": {"count": i} for i in range(30000)}}
    mme(reply)
    assert json.loads(ctl("latency", "--json").stdout) == reply


@pytest.mark.parametrize("arguments, variable", [
    (["--socket", "a.sock", "status"], "b.sock"),
    (["status", "--socket=a.sock"], "b.sock"),
    (["status"], "a.sock"),
])
def test_the_option_names_the_socket_before_the_environment(ctl, mme, arguments, variable):
    mme(STATUS, "a.sock")
    assert ctl(*arguments, FASTMME_SOCKET=variable).returncode == 0


def test_the_socket_path_may_be_longer_than_sun_path(ctl, mme, tmp_path):
    mme(STATUS)
    folder = tmp_path / ("d" * 200)
    folder.mkdir()
    path = (tmp_path / "fastmme.sock").rename(folder / "fastmme.sock")
    assert ctl("--socket", path, "status").returncode == 0


def test_an_absent_mme_is_reported_with_the_fix(ctl):
    result = ctl("status")
    assert (result.returncode, result.stdout) == (1, "")
    assert "./fastmme.sock" in result.stderr and "--socket" in result.stderr


def test_a_frozen_mme_is_given_up_on(ctl, listen):
    listen()
    result = ctl("--json", "--timeout", "0.05", "status")
    assert result.returncode == 1
    assert "timed out" in json.loads(result.stdout)["error"]


@pytest.mark.parametrize("reply, message", [
    (b"", "no answer"),
    (b'{"state": "serv', "no answer"),
    (b"-ERR unknown command\r\n", "not a JSON object"),
    (b"[]\n", "not a JSON object"),
    ({"error": "unknown command: latency"}, "unknown command: latency"),
])
def test_a_bad_reply_is_one_json_error(ctl, mme, reply, message):
    mme(reply)
    result = ctl("latency", "--json")
    assert result.returncode == 1
    assert message in json.loads(result.stdout)["error"]


@pytest.mark.parametrize("arguments, message", [
    ([], "no command"),
    (["stats"], "unknown command 'stats'"),
    ([b"\xff"], r"unknown command '\xff'"),
    (["status", "now"], "unexpected argument 'now'"),
    (["--verbose", "status"], "unknown option '--verbose'"),
    (["-x", "status"], "unknown option '-x'"),
    (["status", "--socket="], "--socket needs a value"),
    (["status", "--timeout", "0"], "--timeout takes"),
    (["decode"], "decode needs a protocol"),
    (["decode", "x2ap"], "cannot decode 'x2ap'"),
])
def test_wrong_usage_exits_2_in_either_format(ctl, arguments, message):
    plain, as_json = ctl(*arguments), ctl(*arguments, "--json")
    assert (plain.returncode, plain.stdout, as_json.returncode) == (2, "", 2)
    assert message in plain.stderr
    assert message in json.loads(as_json.stdout)["error"]


def test_help_and_version_need_no_mme(ctl):
    assert "decode PROTOCOL" in ctl("--help").stdout
    version = json.loads(ctl("--version", "--json").stdout)["version"]
    assert ctl("--version").stdout == f"fastmmectl {version}\n"


IDENTITY_REQUEST = b"075501"


def decoded(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_decode_takes_hex_as_people_paste_it(ctl):
    [expected] = decoded(ctl("decode", "nas", stdin=IDENTITY_REQUEST))
    assert "error" not in expected
    pasted = b"\xef\xbb\xbf075501\r\n\r\n 07 55\t01 \n07:55:01\n \n0X075501\n0x07, 0x55, 0x01"
    assert decoded(ctl("decode", "nas", stdin=pasted)) == [expected] * 5


@pytest.mark.parametrize("line", [b"07550", b"07zz", b"0x", b"07\x0055", b"\xff", b"0" * 600000,
                                  b"0" * 3000000], ids=lambda line: f"{line[:5]}-{len(line)}")
def test_decode_reports_a_bad_line_and_goes_on(ctl, line):
    bad, good = decoded(ctl("decode", "nas", stdin=line + b"\n" + IDENTITY_REQUEST))
    assert "error" in bad and "error" not in good


@pytest.mark.parametrize("protocol", ["s1ap", "nas"])
def test_decode_reports_a_truncated_pdu(ctl, protocol):
    [reply] = decoded(ctl("decode", protocol, stdin=b"07\n"))
    assert "error" in reply
