"""Messages of other implementations decode to what tshark makes of them."""
import json
import subprocess
from urllib.parse import unquote

import pytest

import diameter
import tshark

HEADER = {"flags": "flags", "cmd.code": "command_code", "applicationId": "application_id",
          "hopbyhopid": "hop_by_hop_id", "endtoendid": "end_to_end_id"}


def decode(build, lines):
    result = subprocess.run([build / "fastmmectl", "decode", "diameter"], input="\n".join(lines),
                            capture_output=True, text=True, check=True, timeout=60)
    return [json.loads(line) for line in result.stdout.splitlines()]


def values(avps, name):
    found = []
    for avp in avps:
        if avp.get("name") == name:
            found.append(str(avp["value"]))
        found += values(avp.get("avps", []), name)
    return found


def swap_digits(octets):
    return "".join(octets[i + 1] + octets[i] for i in range(0, len(octets), 2))


@pytest.fixture(scope="module")
def rows(build, corpus_rows):
    rows = corpus_rows("diameter.tsv")
    for row, decoded in zip(rows, decode(build, [row["hex"] for row in rows]), strict=True):
        pairs = (pair.split("=") for pair in row["expected"].split(";") if pair[0] != "_")
        row["values"] = {key: [unquote(part) for part in cell.split(",")] for key, cell in pairs}
        row["decoded"] = decoded
    return rows


def rows_of(rows, message):
    chosen = [row for row in rows if row["message"] == message]
    assert chosen
    return [(row["decoded"]["s6a"], row["values"], bytes.fromhex(row["hex"])) for row in chosen]


def test_every_row_decodes_with_the_expected_values(rows):
    assert rows
    for row in rows:
        decoded = row["decoded"]
        assert decoded.get("message") == row["message"], decoded
        for key, expected in row["values"].items():
            if key in HEADER:
                ours, expected = decoded[HEADER[key]], int(expected[0], 0)
            elif key == "avps":
                ours = [str(avp["code"]) for avp in decoded["avps"]]
            elif key == "msisdn":
                ours = [swap_digits(tbcd).rstrip("f") for tbcd in values(decoded["avps"], "MSISDN")]
            else:
                ours = values(decoded["avps"], key.removesuffix(".IPv4"))
                ours = [value for value in ours if not (key.endswith(".IPv4") and ":" in value)]
            assert ours == expected, (row["id"], key)


@pytest.mark.parametrize("name", ["Authentication-Information", "Update-Location", "Purge-UE"])
def test_requests_translate(rows, name):
    for s6a, expected, _ in rows_of(rows, f"{name} Request"):
        assert [s6a["imsi"]] == expected["User-Name"]
        for octets in expected.get("Visited-PLMN-Id", []):
            digits = swap_digits(octets)
            assert s6a["visited_plmn"] == f"{digits[:3]}/{digits[4:]}{digits[3]}".rstrip("f")
        resynchronisation = s6a.get("rand", "") + s6a.get("auts", "")
        assert [resynchronisation] == expected.get("Re-Synchronization-Info", [""])
        if "imeisv" in s6a:
            assert s6a["imeisv"][:14] == expected["IMEI"][0][:14]


def test_vectors_and_refusals_translate(rows):
    for s6a, expected, _ in rows_of(rows, "Authentication-Information Answer"):
        if expected.get("Experimental-Result-Code") == ["5001"]:
            assert s6a == {"result": "user unknown"}
        else:
            vector = {key.lower(): expected[key][0] for key in ("RAND", "XRES", "AUTN", "KASME")}
            assert s6a == {"result": "success", "vector": vector}


def test_subscriptions_translate(rows):
    answers = rows_of(rows, "Update-Location Answer")
    flags = ["diameter.Pre-emption-Capability", "diameter.Pre-emption-Vulnerability"]
    frames = tshark.dissect("diameter", [pdu for _, _, pdu in answers], flags)
    for (s6a, expected, _), frame in zip(answers, frames, strict=True):
        subscription = s6a["subscription"]
        apns = subscription["apns"]
        assert s6a["result"] == "success" and not subscription["barred"]
        assert [apn["apn"] for apn in apns] == expected["Service-Selection"]
        assert str(apns[0]["context_id"]) in expected["Context-Identifier"]
        assert [str(apn["pdn_type"] - 1) for apn in apns] == expected["PDN-Type"]
        assert [str(apn["qci"]) for apn in apns] == expected["QoS-Class-Identifier"]
        assert [str(apn["priority_level"]) for apn in apns] == expected["Priority-Level"]
        assert apns[0]["may_preempt"] == (frame[flags[0]][:1] == ["0"])
        assert apns[0]["preemptable"] == (frame[flags[1]][:1] != ["1"])
        # One HSS sends ASCII for TBCD, which reads as more digits than a number can have.
        numbers = [number for number in expected.get("msisdn", []) if len(number) <= 15]
        assert [subscription.get("msisdn")] == (numbers or [None])
        for direction, suffix in (("uplink", "UL"), ("downlink", "DL")):
            rates = [str(part["ambr"][direction]) for part in (subscription, *apns)]
            stated = expected[f"Max-Requested-Bandwidth-{suffix}"]
            assert sorted(rates) == sorted(stated + ["0"] * (len(rates) - len(stated)))


def test_a_bad_message_is_explained_and_text_stays_text(build):
    messages = [b"\x02" + bytes(19), diameter.message(0, 280, 0)[:-1],
                diameter.message(0, 280, 0, diameter.avp(268, b"2001.")),
                diameter.message(0, 9, 0, diameter.avp(264, b"a\xff\n"), diameter.avp(9, b"x", 7))]
    *refused, odd = decode(build, [message.hex() for message in messages])
    assert [line["error"] for line in refused] == [
        "the version is not 1", "the message's length is wrong", "Result-Code has a wrong length"]
    assert odd["message"] == "Unknown Answer"
    assert odd["avps"] == [
        {"name": "Origin-Host", "code": 264, "mandatory": True, "value": "a\\xff\\x0a"},
        {"code": 9, "vendor": 7, "mandatory": True, "value": "78"}]
