"""tshark as an independent judge of wire formats."""
import struct
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

# Each frame's values: field name -> its occurrences in wire order, as tshark prints them.
Frame = dict[str, list[str]]

LINKTYPE_UPPER_PDU = 252
TAG_DISSECTOR_NAME = 12
SEPARATOR = "\x1f"
PROBLEM_FIELDS = ["_ws.expert.message", "_ws.malformed"]


def write_pcap(path: Path, dissector: str, pdus: Iterable[bytes]) -> None:
    """Writes one frame a PDU, each tagged for a dissector such as "s1ap" or "nas-eps"."""
    name = dissector.encode() + bytes(-len(dissector) % 4)
    tags = struct.pack(">HH", TAG_DISSECTOR_NAME, len(name)) + name + bytes(4)
    with open(path, "wb") as pcap:
        pcap.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, LINKTYPE_UPPER_PDU))
        for second, pdu in enumerate(pdus):
            frame = tags + pdu
            pcap.write(struct.pack("<IIII", second, 0, len(frame), len(frame)) + frame)


def read_pcap(path: Path, fields: Sequence[str] = (), options: Sequence[str] = ()) -> list[Frame]:
    """The named fields of every frame, and what problems() needs. `options` go to tshark."""
    names = list(dict.fromkeys([*fields, *PROBLEM_FIELDS]))
    command = ["tshark", "-n", "-r", str(path), "-T", "fields", "-E", f"aggregator={SEPARATOR}"]
    command += [*options, *(f"-e{name}" for name in names)]
    result = subprocess.run(command, capture_output=True, errors="replace", timeout=300)
    if result.returncode != 0:
        raise RuntimeError(f"tshark failed: {result.stderr}")
    return [
        {name: cell.split(SEPARATOR) if cell else [] for name, cell in zip(names, line.split("\t"))}
        for line in result.stdout.split("\n")[:-1]
    ]


def dissect(dissector: str, pdus: Iterable[bytes], fields: Sequence[str] = (),
            options: Sequence[str] = ()) -> list[Frame]:
    """One frame for each PDU. tshark starts slowly, so pass all the PDUs at once."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pdus.pcap"
        write_pcap(path, dissector, pdus)
        return read_pcap(path, fields, options)


def problems(frame: Frame) -> list[str]:
    """The frame's expert items of any severity, and its malformed marks."""
    return [item for name in PROBLEM_FIELDS for item in frame[name]]
