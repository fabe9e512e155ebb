"""tshark judges what the MME sends in the simulated scenarios."""
import os
import subprocess
from pathlib import Path

import pytest
import tshark

# Every kind of message that lib/mme can send.
KINDS = {
    "s1ap": {
        "S1SetupResponse", "S1SetupFailure", "ErrorIndication", "DownlinkNASTransport",
        "InitialContextSetupRequest", "UEContextReleaseCommand",
        "UEContextModificationRequest", "Paging", "E-RABSetupRequest", "E-RABModifyRequest",
        "E-RABReleaseCommand", "E-RABModificationConfirm", "PathSwitchRequestAcknowledge",
        "PathSwitchRequestFailure", "HandoverRequest", "HandoverCommand",
        "HandoverPreparationFailure", "HandoverCancelAcknowledge", "MMEStatusTransfer", "Reset",
        "ResetAcknowledge", "ENBConfigurationUpdateAcknowledge", "ENBConfigurationUpdateFailure",
        "MMEConfigurationUpdate", "MMEConfigurationTransfer", "OverloadStart", "OverloadStop",
    },
    "nas-eps_plain": {
        "Identity request", "Authentication request", "Authentication reject",
        "Security mode command", "Attach accept", "Attach reject", "EMM information",
        "Service reject", "Tracking area update accept", "Tracking area update reject",
        "Detach accept", "EMM status", "ESM status", "ESM information request",
        "Activate default EPS bearer context request", "PDN connectivity reject",
        "Detach request", "Activate dedicated EPS bearer context request",
        "Modify EPS bearer context request", "Deactivate EPS bearer context request",
        "PDN disconnect reject", "Bearer resource allocation reject",
        "Bearer resource modification reject",
    },
}
# Its answers echo the damaged values that it sends.
NOT_JUDGED = "test_disorder"


@pytest.fixture(scope="module")
def sent(build, tmp_path_factory):
    """For each dissector, one PDU of every kind and length, as (kind, bytes)."""
    capture = tmp_path_factory.mktemp("sim") / "capture.tsv"
    for source in sorted(Path(__file__).parent.glob("test_*.c")):
        if source.stem != NOT_JUDGED:
            program = build / "tests" / source.stem.replace("test_", "test_sim_", 1)
            subprocess.run([program], env={**os.environ, "FASTMME_SIM_CAPTURE": str(capture)},
                           check=True, capture_output=True, timeout=300)
    samples = {dissector: {} for dissector in KINDS}
    for line in capture.read_text().splitlines():
        dissector, kind, text = line.split("\t")
        samples[dissector].setdefault((kind, len(text)), (kind, bytes.fromhex(text)))
    return {dissector: list(found.values()) for dissector, found in samples.items()}


@pytest.mark.parametrize("dissector", KINDS)
def test_the_scenarios_draw_out_every_kind_of_message(sent, dissector):
    assert {kind for kind, _ in sent[dissector]} == KINDS[dissector]


@pytest.mark.parametrize("dissector", KINDS)
def test_tshark_names_each_message_and_finds_no_fault(sent, dissector):
    # Otherwise tshark guesses that ciphered bytes which look like a message are one.
    options = ["-o", "nas-eps.null_decipher:FALSE"]
    frames = tshark.dissect(dissector, [pdu for _, pdu in sent[dissector]], ["_ws.col.Info"],
                            options)
    assert len(frames) == len(sent[dissector])
    for (kind, pdu), frame in zip(sent[dissector], frames):
        assert tshark.problems(frame) == [], f"{kind}: {pdu[:200].hex()}"
        assert kind.lower() in frame["_ws.col.Info"][0].lower()
