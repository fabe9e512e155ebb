"""S6a over Linux's SCTP, with freeDiameterd in the middle and tshark judging the packets."""
import shlex

import tshark
from diameter import Relay

IMSI = 999700000000001
REQUESTS = 50

SCRIPT = """
await() {{ until grep -q "$1" "$2"; do sleep 0.1; done; }}
ip address add {address} dev lo
mkfifo local/mme local/hss
dumpcap -q -P -i lo -f sctp -w sctp.pcap 2>capture & capture=$!
await File: capture
{node} hss hss.home sctp 3869 <local/hss >hss.out 2>hss.log & exec 3>local/hss
freeDiameterd -c relay.conf >relay.log 2>&1 3>&- &
await "is up" hss.log
{node} mme mme.visited both 0 relay.agents {address} 3868 home \\
    <local/mme >mme.out 2>mme.log 3>&- &
mme=$!
exec 4>local/mme
await "STATE_OPEN'.*mme.visited" relay.log
await "is up" mme.log
echo UL {imsi} {requests} >&4
until [ "$(grep -c ULA mme.out)" = {requests} ]; do sleep 0.1; done
echo CL {imsi} >&3
await CLA hss.out
exec 4>&-
wait $mme
sleep 1
kill $capture
wait $capture
"""


def test_s6a_runs_over_kernel_sctp_with_ppid_46(guest, build):
    relay = Relay(guest.folder, {"mme.visited": None, "hss.home": 3869}, 3868, sctp=True)
    node = shlex.quote(str(build / "tests/unit/diameter/s6a_node"))
    guest.start(SCRIPT.format(node=node, address=relay.ADDRESS, imsi=IMSI, requests=REQUESTS))
    guest.finish()
    assert "over SCTP" in guest.read("mme.log") and "over SCTP" in guest.read("hss.log")
    assert guest.read("mme.out").count("success") == REQUESTS
    assert f"CLA {IMSI} success" in guest.read("hss.out")

    fields = ["sctp.data_payload_proto_id", "diameter.cmd.code"]
    ours = "diameter && (sctp.srcport == 3869 || sctp.dstport == 3868)"
    frames = tshark.read_pcap(guest.folder / "sctp.pcap", fields, ["-Y", ours])
    assert sum(frame[fields[1]].count("316") for frame in frames) >= 2 * REQUESTS
    for frame in frames:
        assert frame[fields[0]] == ["46"] * len(frame[fields[1]]) and not tshark.problems(frame)
