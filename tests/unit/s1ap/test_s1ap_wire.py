"""The S1AP codec against judges that we did not write: tshark, and third-party PDUs."""
import json
import subprocess
from collections import defaultdict
from urllib.parse import unquote

import pytest

import tshark

ENB_ID_FIELDS = {
    "macro": ("macroENB_ID", 20), "home": ("homeENB_ID", 28),
    "short-macro": ("short_macroENB_ID", 18), "long-macro": ("long_macroENB_ID", 21),
}
TEID_FIELDS = {"tunnel": "gTP_TEID", "dl_forwarding": "dL_gTP_TEID", "ul_forwarding": "uL_GTP_TEID"}
CRITICALITIES = ["reject", "ignore", "notify"]
MAX_BIT_RATE = 10**10
# Skipped IEs whose parts share their tshark names with parts that we read.
SKIPPED_IES = {"41", "120", "292"}

# Our key, wherever it is nested -> the tshark field with the same value.
SAME_VALUE = {
    "mme_ue_s1ap_id": "MME_UE_S1AP_ID", "enb_ue_s1ap_id": "ENB_UE_S1AP_ID",
    "procedure_code": "procedureCode", "rrc_cause": "RRC_Establishment_Cause",
    "handover_type": "HandoverType", "qci": "qCI", "priority_level": "priorityLevel",
    "may_preempt": "pre_emptionCapability", "preemptable": "pre_emptionVulnerability",
    "ncc": "nextHopChainingCount", "next_hop": "nextHopParameter", "security_key": "SecurityKey",
    "masked_imeisv": "Masked_IMEISV", "cn_domain": "CNDomain", "paging_drx": "PagingDRX",
    "paging_priority": "PagingPriority", "relative_capacity": "RelativeMMECapacity",
    "time_to_wait": "TimeToWait", "overload_action": "overloadAction", "m_tmsi": "m_TMSI",
    "traffic_reduction": "TrafficLoadReductionIndication", "warning_id": "MessageIdentifier",
    "mme_group_id": "mME_Group_ID", "nas_pdu": "NAS_PDU",
    "mme_group_ids": "MME_Group_ID", "mme_codes": "MME_Code", "tac": "tAC",
    "radio_capability": "UERadioCapability", "paging_capability": "UERadioCapabilityForPaging",
}
# tshark names a field after its member, so one type has several names.
ALIASES = {
    "PLMNidentity": "pLMNidentity", "pLMN_Identity": "pLMNidentity", "nAS_PDU": "NAS_PDU",
    "dL_GTP_TEID": "gTP_TEID", "MMEname": "ENBname",
}


def bits(value, width):
    """A bit string as tshark prints it: left-aligned."""
    return (value << -width % 8).to_bytes((width + 7) // 8, "big").hex()


def plmn_octets(text):
    mcc, mnc = text.split("/")
    digits = mcc + mnc.rjust(3, "f")
    return "".join(digits[i + 1] + digits[i] for i in (0, 2, 4))


def rates(pair, downlink, uplink):
    for name, rate in (downlink, pair["downlink"]), (uplink, pair["uplink"]):
        yield name, min(rate, MAX_BIT_RATE)
        if rate > MAX_BIT_RATE:
            yield "ExtendedBitRate", rate


def leaf_claims(parent, key, value):
    if key in SAME_VALUE:
        yield SAME_VALUE[key], int(value) if isinstance(value, bool) else value
    elif key in ("plmn", "plmns"):
        yield "pLMNidentity", plmn_octets(value)
    elif key in ("address", "second_address"):
        yield "transportLayerAddressIPv" + ("6" if ":" in value else "4"), value
    elif key == "teid":
        yield TEID_FIELDS[parent], f"{value:08x}"
    elif key == "id" and parent.endswith("erabs"):
        yield "e_RAB_ID", value
    elif key == "cell_id":
        yield "CellIdentity", f"0x{value:08x}"
    elif key == "mme_code":
        yield "mMEC" if parent == "s_tmsi" else "mME_Code", value
    elif key == "name" and parent != "cause":
        yield "ENBname", value
    elif key == "ue_identity_index":
        yield "UEIdentityIndexValue", bits(value, 10)
    elif key == "nb_iot_ue_identity_index":
        yield "NB_IoT_UEIdentityIndexValue", bits(value, 12)
    elif key == "warning_serial":
        yield "SerialNumber", bits(value, 16)
    elif key == "imsi":
        yield "imsi", value
    elif key == "forwarding_not_possible":
        yield "Data_Forwarding_Not_Possible", 0


def object_claims(key, value):
    if key == "cause":
        yield value["group"], value["value"]
    elif key in ("enb", "global_enb_id"):
        name, width = ENB_ID_FIELDS[value["kind"]]
        yield name, bits(value["id"], width)
    elif key == "ue_ambr":
        yield from rates(value, "uEaggregateMaximumBitRateDL", "uEaggregateMaximumBitRateUL")
    elif key in ("maximum", "guaranteed"):
        yield from rates(value, f"e_RAB_{key.title()}BitrateDL", f"e_RAB_{key.title()}BitrateUL")
    elif key.endswith("security_capabilities"):
        prefix = "nR" if key.startswith("nr") else ""
        yield prefix + "encryptionAlgorithms", value["encryption"]
        yield prefix + "integrityProtectionAlgorithms", value["integrity"]
    elif key.endswith("edrx"):
        nb_iot = "nB_IoT_" if key.startswith("nb") else ""
        yield nb_iot + "paging_eDRX_Cycle", value["cycle"]
        if "window" in value:
            yield nb_iot + "pagingTimeWindow", value["window"]
    elif key == "ies":
        yield "iE_ID", value["id"]
        yield "iECriticality", CRITICALITIES.index(value["criticality"])
        yield "typeOfError", int(value["type_of_error"] == "missing")


def claims(value, key="", parent=""):
    """What our JSON says, as pairs of a tshark field and its value."""
    if isinstance(value, list):
        for item in value:
            yield from claims(item, key, parent)
    elif isinstance(value, dict):
        yield from object_claims(key, value)
        for name, member in value.items():
            yield from claims(member, name, key)
    else:
        yield from leaf_claims(parent, key, value)


def by_field(pairs):
    fields = defaultdict(list)
    for name, value in pairs:
        fields[ALIASES.get(name, name)].append(str(value))
    return fields


def assert_agree(ours, theirs, names, skips_ies=False):
    """tshark also reads what we only relay or skip, and so may know more."""
    has_opaque_part = skips_ies or "container" in json.dumps(ours)
    fields = by_field(claims(ours))
    for name in names:
        if has_opaque_part:
            assert set(fields[name]) <= set(theirs[name]), (ours["message"], name)
        elif name.endswith("UE_S1AP_ID"):  # tshark repeats these as generated fields
            assert set(fields[name]) == set(theirs[name]), (ours["message"], name)
        else:
            assert sorted(fields[name]) == sorted(theirs[name]), (ours["message"], name)


@pytest.fixture(scope="module")
def decode(build):
    def run(pdus):
        result = subprocess.run([build / "fastmmectl", "decode", "s1ap"], input="\n".join(pdus),
                                capture_output=True, text=True, timeout=60)
        objects = [json.loads(line) for line in result.stdout.splitlines()]
        assert len(objects) == len(pdus), result.stderr
        return objects
    return run


@pytest.fixture(scope="module")
def encode(build):
    def run(pdus=()):
        return subprocess.run([build / "tests/unit/s1ap/s1ap_encoder", *pdus], check=True,
                              capture_output=True, text=True, timeout=60).stdout.splitlines()
    return run


@pytest.fixture(scope="module")
def samples(decode, encode):
    """Each sample as we and tshark read it, and the fields to compare."""
    pdus = encode()
    decoded = decode(pdus)
    names = set(by_field(claims(decoded)))
    asked = {f"s1ap.{name}": name for name in (names | set(ALIASES)) - {"imsi"}}
    asked.update({"e212.imsi": "imsi", "e212.tai.mnc": "mnc", "_ws.col.Info": "info"})
    frames = tshark.dissect("s1ap", map(bytes.fromhex, pdus), list(asked),
                            ["-o", "s1ap.dissect_container:FALSE"])
    read = [by_field((asked[field], value) for field in asked for value in frame[field])
            for frame in frames]
    assert len(frames) == len(pdus)
    return list(zip(decoded, read, map(tshark.problems, frames))), names


def test_tshark_finds_no_fault_in_any_message_that_we_encode(samples):
    assert [(ours["message"], faults) for ours, _, faults in samples[0] if faults] == []


def test_tshark_agrees_on_every_name_and_value(samples):
    readings, names = samples
    for ours, theirs, _ in readings:
        assert "error" not in ours and "warning" not in ours
        assert theirs["info"][0].startswith(ours["message"])
        assert_agree(ours, theirs, names)


def test_tshark_reads_a_three_digit_mnc(samples):
    pagings = [theirs for ours, theirs, _ in samples[0] if ours["message"] == "Paging"]
    assert {mnc for theirs in pagings for mnc in theirs["mnc"]} == {"70", "410"}


def test_a_name_with_any_bytes_stays_valid_json(decode):
    update, = decode(["001d000e000001003c40070200" + b'"\xff\x00\n_'.hex()])
    assert update["name"] == '"\\xff\\x00\\x0a_'


def test_a_faulty_pdu_gives_an_error_and_the_readable_ids(decode):
    cut, unknown = decode(["00124015000003000000020007", "00c80003000000"])
    assert (cut["error"], cut["mme_ue_s1ap_id"]) == ("transfer syntax error", 7)
    assert unknown["error"] == "unknown procedure"


def expected_of(row):
    items = (item.split("=") for item in row["expected"].split(";"))
    return by_field((name, unquote(value)) for name, values in items for value in values.split(","))


def test_every_third_party_pdu_decodes_to_its_expected_values(corpus_rows, decode):
    rows = corpus_rows("s1ap.tsv")
    decoded = decode([row["hex"] for row in rows])
    names = set(by_field(claims(decoded)))
    for row, ours in zip(rows, decoded):
        assert ours["message"] == row["message"] and "error" not in ours, row["id"]
        expected = expected_of(row)
        # The corpus has no value for a GUMMEI's PLMN, and gives an IMSI that is inside NAS too.
        ours.get("gummei", {}).pop("plmn", None)
        if "nas_len" in expected:
            expected.pop("imsi", None)
        skips_ies = bool(SKIPPED_IES & set(expected["ies"]))
        assert_agree(ours, expected, names & set(expected), skips_ies)
        nas_lens = [str(len(nas) // 2) for nas in by_field(claims(ours))["NAS_PDU"]]
        assert nas_lens == expected["nas_len"], row["id"]


def test_third_party_pdus_encode_again_to_the_same_bytes(corpus_rows, decode, encode):
    pdus = [row["hex"] for row in corpus_rows("s1ap.tsv")]
    again = encode(pdus)
    fields = ["s1ap.id", "s1ap.criticality", "per.extension_present_bit", "frame.len"]
    theirs = tshark.dissect("s1ap", map(bytes.fromhex, pdus), fields)
    ours = tshark.dissect("s1ap", map(bytes.fromhex, again), fields)
    # Left out: PDUs with IEs that we skip, or whose order, criticalities or padding of numbers
    # depart from the standard. Their values must still come through.
    comparable = [i for i in range(len(pdus)) if ours[i] == theirs[i]]
    assert [again[i] for i in comparable] == [pdus[i] for i in comparable]
    assert len(comparable) > 0.8 * len(pdus)
    for before, after in zip(decode(pdus), decode(again)):
        assert before | {"criticality": None} == after | {"criticality": None}
