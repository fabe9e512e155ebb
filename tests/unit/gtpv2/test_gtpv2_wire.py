"""GTPv2-C against judges that we did not write: tshark, and third-party messages."""
import json
import subprocess
from collections import defaultdict
from urllib.parse import unquote

import pytest

import tshark

# An IE's name -> the tshark field of its plain value.
PLAIN_FIELDS = {
    "imsi": "imsi", "mei": "mei", "msisdn": "msisdn", "cause": "cause", "recovery": "rec",
    "apn": "apn", "ebi": "ebi", "rat_type": "rat_type", "pdn_type": "pdn_type", "pti": "pti",
    "selection_mode": "selec_mode", "charging_id": "charging_id",
}
QOS_FIELDS = [f"bearer_qos_{name}"
              for name in ["pl", "label_qci", "mbr_up", "mbr_down", "gbr_up", "gbr_down"]]
FIELDS = [*PLAIN_FIELDS.values(), *QOS_FIELDS, "message_type", "teid", "seq", "ambr_up",
          "ambr_down", "tai_tac", "ecgi_eci", "f_teid_interface_type", "f_teid_gre_key",
          "f_teid_ipv4", "f_teid_ipv6", "pdn_addr_and_prefix.ipv4", "pdn_addr_and_prefix.ipv6"]
TEXT_FIELDS = {"imsi", "mei", "msisdn", "apn"}
# What each interface type (TS 29.274 8.22) must end up as.
TUNNELS = {0: "enb_s1u", 1: "sgw_s1u", 5: "pgw_s5u", 7: "pgw", 10: "mme", 11: "sgw",
           19: "dl_forwarding", 20: "ul_forwarding", 23: "dl_forwarding", 28: "ul_forwarding"}
NO_PROCEDURE = ("Echo", "Version", "Change Notification", "Suspend", "Resume")


def decode(build, lines):
    result = subprocess.run([build / "fastmmectl", "decode", "gtpv2"], input="\n".join(lines),
                            capture_output=True, text=True, check=True, timeout=60)
    return [json.loads(line) for line in result.stdout.splitlines()]


def qos_values(qos):
    rates = [qos[kind][way] // 1000
             for kind in ["maximum", "guaranteed"] for way in ["uplink", "downlink"]]
    return dict(zip(QOS_FIELDS, [qos["priority_level"], qos["qci"], *rates]))


def ie_values(name, value):
    """One IE as tshark's fields."""
    if name in PLAIN_FIELDS:
        return {PLAIN_FIELDS[name]: value}
    if name == "ambr":
        return {"ambr_up": value["uplink"] // 1000, "ambr_down": value["downlink"] // 1000}
    if name == "bearer_qos":
        return qos_values(value)
    if name == "paa":
        return {"pdn_type": value["pdn_type"], "pdn_addr_and_prefix.ipv4": value.get("ipv4"),
                "pdn_addr_and_prefix.ipv6": value.get("ipv6")}
    if name == "f_teid":
        return {"f_teid_interface_type": value["interface_type"], "f_teid_gre_key": value["teid"],
                "f_teid_ipv4": value.get("ipv4"), "f_teid_ipv6": value.get("ipv6")}
    if name == "secondary_rat_usage":
        return {"ebi": value["ebi"]}
    if name == "uli":
        mcc, mnc = value["tai"]["plmn"].split("/")
        return {"tai.mcc": int(mcc), "tai.mnc": int(mnc), "tai_tac": value["tai"]["tac"],
                "ecgi_eci": value["ecgi"]["cell_id"]}
    return {}


def flatten(decoded):
    fields = defaultdict(list)

    def add(values):
        for key, value in values.items():
            if value is not None:
                fields[key].append(value)

    def walk(ies):
        for ie in ies:
            walk(ie.get("ies", []))
            if "value" in ie:
                add(ie_values(ie["name"], ie["value"]))

    for message in filter(None, [decoded, decoded.get("piggybacked")]):
        add({"message_type": message["message_type"], "teid": message.get("teid"),
             "seq": message["sequence"]})
        walk(message["ies"])
    return fields


def typed(key, texts):
    is_text = key in TEXT_FIELDS or key.endswith(("ipv4", "ipv6"))
    return [text if is_text else int(text, 0) for text in texts]


def expectations(row):
    pairs = (pair.split("=") for pair in row["expected"].split(";"))
    return {key: [unquote(text) for text in value.split(",")]
            for key, value in pairs if not key.startswith("_")}


def check_meaning(name, meaning, expected):
    """The translation holds the values that tshark found."""
    bearers = meaning["bearers"]
    keys = {"pti": "pti"}
    if name == "Create Session Request":
        keys |= {"imsi": "imsi", "imeisv": "mei", "msisdn": "msisdn", "apn": "apn"}
    for ours, theirs in keys.items():
        assert meaning.get(ours) == firsts(expected).get(theirs)
    if "ambr_up" in expected:
        assert ie_values("ambr", meaning["ambr"]).items() <= firsts(expected).items()
    if "location" in meaning:
        assert ie_values("uli", meaning["location"]).items() <= firsts(expected).items()
    assert meaning.get("address", {}).get("ipv4") == firsts(expected).get(
        "pdn_addr_and_prefix.ipv4")
    if "result" in meaning:
        assert (meaning["result"] == "accepted") == (expected["cause"][0] < 64)
    ebis = {meaning.get("ebi"), *(bearer["ebi"] for bearer in bearers)}
    assert ebis - {None, 0} == set(expected.get("ebi", [])) - {0}
    if "bearer_qos_pl" in expected:
        for key in QOS_FIELDS:
            assert [qos_values(each["qos"])[key] for each in bearers if "qos" in each] == \
                expected[key]

    found = [(key, value["teid"]) for holder in [meaning, *bearers]
             for key, value in holder.items() if key in TUNNELS.values() and "address" in value]
    tunnels = list(zip(expected.get("f_teid_interface_type", []),
                       expected.get("f_teid_gre_key", [])))
    if name == "Modify Bearer Request":
        # Magma sends an empty F-TEID of its own.
        tunnels = [tunnel for tunnel in tunnels if tunnel != (10, 0)]
    if name == "Modify Bearer Response":
        # Open5GS repeats the eNB's tunnel.
        tunnels = [tunnel for tunnel in tunnels if TUNNELS[tunnel[0]] != "enb_s1u"]
    assert sorted(found) == sorted((TUNNELS[kind], teid) for kind, teid in tunnels)


def firsts(fields):
    return {key: values[0] for key, values in fields.items()}


@pytest.fixture(scope="module")
def third_party(build, corpus_rows):
    rows = corpus_rows("gtpv2.tsv")
    decoded = decode(build, [row["hex"] for row in rows])
    assert len(decoded) == len(rows) > 0
    return list(zip(rows, decoded))


def test_third_party_messages_decode_with_the_expected_values(third_party):
    for row, decoded in third_party:
        expected = expectations(row)
        assert "error" not in decoded and decoded["message"] == row["message"], row["id"]
        assert [f"{ie['type']}.{ie['instance']}" for ie in decoded["ies"]] == \
            expected.pop("ies", []), row["id"]
        assert expected.pop("p") == ["0"] and expected.pop("t") == [str(int("teid" in decoded))]
        assert flatten(decoded) == {key: typed(key, texts) for key, texts in expected.items()}, \
            row["id"]


def test_third_party_messages_translate(third_party):
    for row, decoded in third_party:
        print(row["id"])
        expected = {key: typed(key, texts)
                    for key, texts in expectations(row).items() if key != "ies"}
        if row["message"].startswith(NO_PROCEDURE):
            assert "meaning" not in decoded
        elif decoded["message_type"] == 95 and 1 not in expected["f_teid_interface_type"]:
            # A Create Bearer Request from S5 has no tunnel for the eNB.
            assert decoded["refused"] == {"cause": 103, "ie_type": 87}
        else:
            check_meaning(row["message"], decoded["meaning"], expected)


FLAG_FIELDS = ["daf", "oi", "si", "ps", "epcosi", "bearer_qos_pci", "bearer_qos_pvi",
               "cause_off_ie_t"]
OTHER_PROTOCOLS = {"imsi": "e212.imsi", "msisdn": "e164.msisdn", "tai.mcc": "e212.tai.mcc",
                   "tai.mnc": "e212.tai.mnc", "mnc": "e212.mnc"}


@pytest.fixture(scope="module")
def ours(build):
    """Each datagram that we send: as we decode it, and as tshark does."""
    lines = subprocess.run([build / "tests/unit/gtpv2/gtpv2_encoder"], capture_output=True,
                           text=True, check=True, timeout=60).stdout.split()
    names = {key: f"gtpv2.{key}" for key in FIELDS + FLAG_FIELDS} | OTHER_PROTOCOLS
    frames = tshark.dissect("gtpv2", map(bytes.fromhex, lines), list(names.values()))
    assert len(frames) == len(lines)
    return [
        (decoded, {key: typed(key, frame[name]) for key, name in names.items() if frame[name]},
         tshark.problems(frame))
        for decoded, frame in zip(decode(build, lines), frames)
    ]


def test_tshark_accepts_every_kind_of_message_that_we_send(ours):
    assert len({decoded["message"] for decoded, _, _ in ours}) == 30
    assert sum("piggybacked" in decoded for decoded, _, _ in ours) == 2
    for decoded, theirs, problems in ours:
        print(decoded)
        assert problems == []
        values = {key: value for key, value in theirs.items() if key not in [*FLAG_FIELDS, "mnc"]}
        if decoded["message"] == "Bearer Resource Command":
            # tshark shows a flow's QoS in the fields of a bearer's.
            values = {key: value for key, value in values.items() if key not in QOS_FIELDS}
        assert flatten(decoded) == values
        if "meaning" in decoded and "piggybacked" not in decoded:
            check_meaning(decoded["message"], decoded["meaning"], values)


def sent(ours, message):
    return [theirs for decoded, theirs, _ in ours if decoded["message"] == message]


def test_create_session_has_what_commercial_gateways_need(ours):
    assert firsts(sent(ours, "Create Session Request")[0]).items() >= {
        "teid": 0, "imsi": "310410123456789", "msisdn": "15555550100", "mei": "0101000000001201",
        "rat_type": 6, "daf": 1, "oi": 0, "ps": 1, "selec_mode": 0, "apn": "ims.example",
        "ambr_up": 50000, "ambr_down": 5000000, "bearer_qos_pci": 1, "bearer_qos_pvi": 0, "rec": 42,
    }.items()


def test_a_three_digit_mnc_keeps_its_order(ours):
    request = sent(ours, "Create Session Request")[0]
    assert request["tai.mnc"] == [410] and set(request["mnc"]) == {410}


def test_a_change_of_sgw_sets_the_operation_and_scope_flags(ours):
    _, path_switch, s1_handover = sent(ours, "Create Session Request")[:3]
    assert (path_switch["oi"], path_switch["epcosi"], s1_handover["oi"]) == ([1], [1], [0])
    assert [(each["oi"], each["si"]) for each in sent(ours, "Delete Session Request")] == \
        [([1], [0]), ([0], [1])]


def test_a_rejection_names_the_missing_ie(ours):
    assert [each["cause_off_ie_t"] for each in sent(ours, "Create Bearer Response")
            if each["cause"] == [70]] == [[73]]


def test_a_line_that_is_not_gtpv2_gives_an_error(build):
    lines = ["48", "320100040000000000010000", "48b000090000000100000700",
             "48fa00080000000100000700", "48b0000c000000010000070049000500"]
    assert ["error" in decoded for decoded in decode(build, lines)] == [True] * len(lines)
