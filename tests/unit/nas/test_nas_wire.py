"""The NAS codec as judged by tshark: live on our own messages, and recorded in the corpus."""
import json
import re
import subprocess
from collections import defaultdict
from urllib.parse import unquote

import pytest
import tshark

PLAIN = "nas-eps_plain"

# The corpus's name for a field -> tshark's, where that is not "nas_eps." and the same.
OTHER_DISSECTORS = {
    "imsi": "e212.imsi", "tmsi": "3gpp.tmsi", "imeisv": "gsm_a.imeisv", "lac": "gsm_a.lac",
    **{f"{area}.{part}": f"e212.{area}.{part}"
       for area in ("tai", "lai", "gummei") for part in ("mcc", "mnc")},
    **{name: f"gsm_a.{name}" for name in (
        "dtap.rand", "dtap.autn", "dtap.auts", "gm.sm.apn", "gm.sm.pco_pid", "ie.mobileid.type")},
}
# Our field -> the corpus's name, for those that need no conversion.
SAME_VALUE = {
    "ebi": "bearer_id", "pti": "esm.proc_trans_id", "linked_ebi": "esm.linked_bearer_id",
    "emm_cause": "emm.cause", "esm_cause": "esm.cause", "apn": "gm.sm.apn",
    "pdn_type": "esm_pdn_type", "request_type": "esm_request_type",
    "esm_information_transfer": "esm.eit", "attach_type": "emm.eps_att_type",
    "attach_result": "emm.EPS_attach_result", "update_result": "emm.eps_update_result_value",
    "identity_type": "emm.id_type2", "rand": "dtap.rand", "autn": "dtap.autn",
    "auts": "dtap.auts", "res": "emm.res", "hash_mme": "emm.hash_mme",
    "short_mac": "emm.short_mac", "qci": "esm.qci", "ipv4": "esm.pdn_ipv4",
    "ipv6_interface_id": "esm.pdn_ipv6_if_id", "eea": "emm.toc", "eia": "emm.toi",
    "mme_group_id": "emm.mme_grp_id", "mme_code": "emm.mme_code", "m_tmsi": "emm.m_tmsi",
    "imsi": "imsi", "imeisv": "imeisv", "tmsi": "tmsi", "tac": "emm.tai_tac", "lac": "lac",
    "id": "gm.sm.pco_pid",
}
# Details of the encoding, and the inside of a TFT, which the MME only relays.
NOT_SHOWN = {"ieis", "emm.tai_tol", "gm.sm.tft.op_code"}
# tshark gives a total only when the extended octets are there.
AMBR_TOTALS = {"esm.apn_ambr_dl_total", "esm.apn_ambr_ul_total"}


def lines_of(command, text=""):
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True,
                          timeout=60).stdout.split("\n")[:-1]


@pytest.fixture(scope="module")
def decode(build):
    def run(pdus, protocol="nas"):
        lines = lines_of([build / "fastmmectl", "decode", protocol], "\n".join(pdus) + "\n")
        assert len(lines) == len(pdus)
        return [json.loads(line) for line in lines]
    return run


@pytest.fixture(scope="module")
def samples(build):
    return lambda *rates: lines_of([build / "tests/unit/nas/print_samples", *map(str, rates)])


def derived_values(name, value, parent):
    """What tshark shows for a field of ours that it splits, scales or names by its context."""
    if name == "message_type":
        yield ("nas_msg_esm_type" if "ebi" in parent else "nas_msg_emm_type"), value
    elif name == "plmn":
        area = "tai" if "tac" in parent else "lai" if "lac" in parent else "gummei"
        yield from zip((f"{area}.mcc", f"{area}.mnc"), map(int, value.split("/")))
    elif name in ("ksi", "non_current_ksi"):
        yield "emm.nas_key_set_id", value & 7
    elif name == "update_type":
        yield from (("emm.active_flg", value >> 3), ("emm.update_type_value", value & 7))
    elif name == "detach_type" and "eps_identity" in parent:
        yield from (("emm.switch_off", value >> 3), ("emm.detach_type_ul", value & 7))
    elif name == "detach_type":
        yield "emm.detach_type_dl", value
    elif name == "service_type" and "mobile_identity" in parent:
        yield "emm.service_type", value
    elif name == "service_type":
        yield from (("emm.active_flg", value >> 3), ("emm.ctrl_plane_serv_type", value & 7))
    elif name == "sequence_number" and "short_mac" in parent:
        yield "seq_no_short", value
    elif name == "apn_ambr":
        yield "esm.apn_ambr_dl_total", value["downlink"] // 1000
        yield "esm.apn_ambr_ul_total", value["uplink"] // 1000
    elif name in ("eps_identity", "guti", "additional_guti"):
        yield "emm.type_of_id", 1 if "imsi" in value else 6
    elif name in ("mobile_identity", "imeisv") and isinstance(value, dict):
        yield "ie.mobileid.type", {"imsi": 1, "imei": 2, "imeisv": 3, "tmsi": 4}[next(iter(value))]


def in_tshark_terms(node, values=None):
    """The corpus's name for a field -> the set of its values in our JSON."""
    values = defaultdict(set) if values is None else values
    for name, value in node.items():
        assert name not in ("error", "invalid"), node
        if name == "apn" and isinstance(value, dict):
            # Some software sends dotted text for labels. tshark drops what it takes for a length.
            value = bytes.fromhex(value["invalid"])[1:].decode()
        for key, derived in derived_values(name, value, node):
            values[key].add(str(derived))
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                in_tshark_terms(item, values)
            elif name in SAME_VALUE:
                values[SAME_VALUE[name]].add(str(item))
    return values


def normalised(texts):
    return {str(int(text, 16)) if text.startswith("0x") else text for text in texts}


def expected_of(row):
    pairs = (item.split("=", 1) for item in row["expected"].split(";"))
    return {key: [unquote(text) for text in value.split(",")] for key, value in pairs}


def test_every_corpus_row_decodes_to_the_expected_values(corpus_rows, decode):
    rows = corpus_rows("nas_eps.tsv")
    assert rows
    for row, decoded in zip(rows, decode([row["hex"] for row in rows])):
        assert decoded.get("message") == row["message"], row["id"]
        ours = in_tshark_terms(decoded)
        ours["security_header_type"] = {str(decoded["security_header_type"])}
        for key, texts in expected_of(row).items():
            if not key.startswith("_") and key not in NOT_SHOWN:
                assert ours[key] == normalised(texts), (row["id"], key)


def test_nas_inside_the_s1ap_corpus_decodes_to_the_expected_values(corpus_rows, decode):
    rows = [row for row in corpus_rows("s1ap.tsv") if "nas_len" in expected_of(row)]
    assert rows
    frames = tshark.dissect("s1ap", [bytes.fromhex(row["hex"]) for row in rows],
                            ["s1ap.NAS_PDU", "s1ap.nAS_PDU"])
    carried = [frame["s1ap.NAS_PDU"] + frame["s1ap.nAS_PDU"] for frame in frames]
    results = iter(decode([pdu for pdus in carried for pdu in pdus]))
    for row, pdus in zip(rows, carried):
        expected = expected_of(row)
        assert [str(len(pdu) // 2) for pdu in pdus] == expected["nas_len"], row["id"]
        decoded = [next(results) for _ in pdus]
        ours = in_tshark_terms({"pdus": decoded})
        for key in ("nas_msg_emm_type", "nas_msg_esm_type", "emm.cause", "emm.type_of_id"):
            assert ours[key] == normalised(expected.get(f"nas.{key}", [])), (row["id"], key)
        assert str(decoded[0]["security_header_type"]) == expected["nas.security_header_type"][0]


def test_tshark_reads_every_message_that_we_encode_and_agrees(samples, decode):
    pdus = samples()
    decoded = decode(pdus)
    for message in decoded:
        # tshark reads inside this container, so we must too.
        if "replayed_message" in message:
            message["replayed_message"] = decode([message["replayed_message"]])
    ours = [in_tshark_terms(message) for message in decoded]
    keys = sorted(set().union(*ours) - AMBR_TOTALS)
    names = [OTHER_DISSECTORS.get(key, f"nas_eps.{key}") for key in keys]
    frames = tshark.dissect(PLAIN, map(bytes.fromhex, pdus), [*names, "_ws.col.Info"])
    assert len(frames) == len(pdus) > 50
    for message, values, frame in zip(decoded, ours, frames):
        assert tshark.problems(frame) == [], message["message"]
        assert frame["_ws.col.Info"][0].startswith(message["message"])
        for key, name in zip(keys, names):
            theirs = normalised(frame[name])
            if key == "tmsi":  # tshark lists an M-TMSI under both names
                theirs -= values["emm.m_tmsi"]
            assert values[key] == theirs, (message["message"], key)


def tshark_text(pdus, folder):
    tshark.write_pcap(folder / "nas.pcap", PLAIN, map(bytes.fromhex, pdus))
    return "\n".join(lines_of(["tshark", "-n", "-V", "-r", folder / "nas.pcap"]))


def test_tshark_shows_the_names_times_and_rates_that_we_meant(samples, tmp_path):
    text = tshark_text(samples(), tmp_path)
    for meant in (
        "Text String: Réseau [€] Ω_ü@\n", "Text String: Сеть\n", "Feb 29, 2024 23:59:58",
        "GMT - 3 hours 30 minutes", "GMT + 5 hours 45 minutes", "IMSI: 001010123456789",
        "GPRS Timer: 20 sec", "GPRS Timer: 90 sec", "GPRS Timer: 15 min", "GPRS Timer: 54 min",
        "GPRS Timer: 70 hr", "timer is deactivated", "GEA3: Supported", "GEA4: Not supported",
        "EBI(5): BEARER CONTEXT-ACTIVE", "EBI(15): BEARER CONTEXT-ACTIVE",
        "Total APN-AMBR for uplink: 1000.000 Mbps", "Extended APN-AMBR for downlink: 100000 Mbps",
        "Maximum bit rate for downlink: 20000 Mbps", "Guaranteed bit rate for uplink: 128 kbps",
    ):
        assert meant in text


def test_tshark_reads_the_edges_of_every_bit_rate_range(samples, decode, tmp_path):
    kbps = [1, 63, 64, 568, 576, 8640, 8700, 16000, 17000, 128000, 130000, 256000, 260000,
            500000, 510000, 1500000, 1600000, 10000000]
    pdus = samples(*(rate * 1000 for rate in kbps))
    frames = re.split(r"^Frame \d+:", tshark_text(pdus, tmp_path), flags=re.MULTILINE)[1:]
    assert len(frames) == len(kbps)

    def highest(label, frame):
        found = re.findall(label + r"[^:\n]*: ([\d.]+) ([kM])bps", frame)
        return max(round(float(number) * (1000 if unit == "M" else 1)) for number, unit in found)

    for rate, frame, ours in zip(kbps, frames, decode(pdus)):
        assert highest("Maximum bit rate for uplink", frame) == rate
        assert ours["eps_qos"]["maximum"]["uplink"] == rate * 1000
        ambr = highest("APN-AMBR for uplink", frame)
        assert ours["apn_ambr"]["uplink"] == ambr * 1000
        assert 0.98 * rate <= ambr <= rate


def test_protected_pdus_show_their_header_and_any_readable_body(decode):
    null_ciphered, ciphered, broken = decode(
        ["2701020304055200c2", "270102030405a93f11", "1701020304050741"])
    assert null_ciphered["message"] == "Activate default EPS bearer context accept"
    assert ciphered == {
        "ciphered": True, "security_header_type": 2, "sequence_number": 5, "mac": 0x01020304}
    assert broken["error"] == "invalid mandatory information in Attach request"


def test_text_from_a_peer_stays_valid_json(decode):
    escaped, overrun, name = decode(["0201da280403ff2200", "0201da28020561", "0761430390d800"])
    assert escaped["apn"] == '\\xff"\\x00'
    assert overrun["apn"] == {"invalid": "0561"}
    assert name["full_network_name"] == "\ufffd"
