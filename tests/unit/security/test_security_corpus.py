"""lib/security against the 3GPP test data, and against attaches captured from other equipment."""
import functools
import subprocess

import pytest

# K and OPc of the public test SIMs in the captures, by the capture's number.
OPEN5GS_SIM = ("465b5ce8b199b49faa5f0a2ee238a6bc", "e8ed289deba952e4283b54e88e6183ca")
OAI_SIM = ("fec86ba6eb707ed08905757b1bb44b8f", "c42449363bbad02b66d16bc975d77cc1")
SECOND_OAI_SIM = ("8baf473f2f8fd09487cccbd7097c6862", "8e27b6af0e692e750f32667a3b14605d")
SIMS = {"01": OPEN5GS_SIM, "02": OAI_SIM, "03": SECOND_OAI_SIM, "04": SECOND_OAI_SIM,
        "05": OPEN5GS_SIM, "06": OPEN5GS_SIM}
DIRECTIONS = {"ul": 0, "dl": 1}
NAS_FIELDS = ("s1ap.NAS_PDU", "s1ap.nAS_PDU")


@pytest.fixture(scope="module")
def driver(build):
    """Runs one command of driver.c on hex strings and integers."""
    def run(command, *arguments):
        words = [f"{each:08x}" if isinstance(each, int) else each for each in arguments]
        output = subprocess.run([build / "tests/unit/security/security_driver", command, *words],
                                stdout=subprocess.PIPE, text=True, check=True, timeout=30).stdout
        return dict(line.split("=") for line in output.split())
    return run


@functools.cache
def dissect(capture, *fields):
    """Maps each frame's number to the values that tshark finds in it for any of the fields."""
    options = [word for field in ("frame.number", *fields) for word in ("-e", field)]
    output = subprocess.run(["tshark", "-n", "-r", capture, "-T", "fields", *options],
                            capture_output=True, text=True, check=True, timeout=120).stdout
    lines = (line.replace(",", " ").split() for line in output.splitlines())
    return {int(frame): values for frame, *values in lines if values}


def leading_bits(text, count):
    return int(text, 16) >> (4 * len(text) - count)


def test_milenage_gives_every_conformance_set(driver, corpus_rows):
    rows = corpus_rows("vectors_milenage.tsv")
    assert rows
    for row in rows:
        names = ("OPc", "f1", "f1star", "f2", "f3", "f4", "f5", "f5star")
        got = driver("milenage", row["K"], row["OP"], row["RAND"], row["SQN"], row["AMF"])
        assert got == {name: row[name] for name in names}, row["set"]


def test_ciphers_and_macs_give_every_conformance_set(driver, corpus_rows):
    rows = corpus_rows("vectors_eea_eia.tsv")
    assert len({row["algorithm"] for row in rows}) == 6
    for row in rows:
        bits = int(row["length_bits"])
        arguments = (row["key"], row["count"], int(row["bearer"]), int(row["direction"]),
                     int(row["algorithm"][-1]), row["input"])
        if "EIA" in row["algorithm"]:
            assert driver("eia", *arguments, bits)["output"] == row["output"], row
        else:
            got = driver("eea", *arguments)["output"]
            assert leading_bits(got, bits) == leading_bits(row["output"], bits), row


class Flow:
    """Follows one capture's security context. Each method checks the item of its name."""

    def __init__(self, driver, capture):
        self.driver = driver
        self.capture = capture
        self.kasme = self.algorithms = self.kenb_count = None
        self.next_count = {"ul": 0, "dl": 0}

    def authentication(self, _frame, values):
        got = self.driver("usim", *SIMS[self.capture.name[:2]], values["rand"], values["autn"],
                          values["sn_id"])
        assert got == {name: values[name] for name in ("sqn", "res", "ck", "ik", "kasme")}
        self.kasme = got["kasme"]

    def nas_keys(self, _frame, values):
        self.algorithms = (int(values["eea"]), int(values["eia"]))
        got = self.driver("nas_keys", self.kasme, *self.algorithms)
        assert got["knas_int"] == values["knas_int"]

    def nas_mac(self, frame, values):
        [pdu] = [pdu for pdu in dissect(self.capture, *NAS_FIELDS)[frame] if values["mac"] in pdu]
        assert self.verify(values["dir"], pdu) == int(values["count"])

    def kenb(self, _frame, values):
        self.kenb_count = int(values["ul_count"])
        assert self.access_key(self.kenb_count, hops=0) == values["kenb"]

    def nh(self, _frame, values):
        assert self.access_key(self.kenb_count, int(values["derivations"])) == values["nh"]

    def verify(self, direction, pdu):
        """The PDU must verify, and we must make the same one. Returns its COUNT."""
        got = self.driver("nas", self.kasme, *self.algorithms, DIRECTIONS[direction],
                          self.next_count[direction], pdu)
        assert got["pdu"] == pdu
        count = int(got["count"], 16)
        self.next_count[direction] = count + 1
        return count

    def access_key(self, count, hops):
        return self.driver("access_key", self.kasme, count, hops)["key"]


def test_every_key_and_mac_of_the_captured_flows_follows(driver, corpus, corpus_rows):
    flows = {}
    for row in corpus_rows("flows/expected.tsv"):
        flow = flows.setdefault(row["file"], Flow(driver, corpus / "flows" / row["file"]))
        values = dict(pair.split("=") for pair in row["values"].split(";"))
        getattr(flow, row["item"])(int(row["frame"]), values)
    assert flows


def test_hash_mme_equals_the_one_that_open5gs_sent(driver, corpus):
    capture = corpus / "flows/01_open5gs_attach_eia1.pcap"
    [[expected]] = dissect(capture, "nas_eps.emm.hash_mme").values()
    [attach_request] = next(iter(dissect(capture, *NAS_FIELDS).values()))
    plain = attach_request if attach_request.startswith("07") else attach_request[12:]
    assert driver("hash_mme", plain)["hash"] == expected


def test_srsue_service_requests_verify_and_give_the_kenb_that_open5gs_sent(driver, corpus):
    flow = Flow(driver, corpus / "flows/05_srsue_open5gs_idle_paging.pcap")
    pdus = {frame: found[0] for frame, found in dissect(flow.capture, *NAS_FIELDS).items()}
    [challenge] = [pdu for pdu in pdus.values() if pdu.startswith("0752")]
    [plmn, *_] = next(iter(dissect(flow.capture, "s1ap.pLMNidentity").values()))
    flow.kasme = driver("usim", *SIMS["05"], challenge[6:38], challenge[40:72], plmn)["kasme"]
    flow.algorithms = (0, 2)
    keys = dissect(flow.capture, "s1ap.SecurityKey")

    requests = {frame: pdu for frame, pdu in pdus.items() if pdu.startswith("c7")}
    assert requests
    for frame, pdu in requests.items():
        [kenb] = keys[min(later for later in keys if later > frame)]
        assert flow.access_key(flow.verify("ul", pdu), hops=0) == kenb
