"""Shell scripts that put the MME or its eNBs on the guest's SCTP."""
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import rig
import uml

GUEST = "10.2.0.2"
GUEST_NETWORK = f"ip address add {GUEST}/24 dev vec0; ip link set vec0 up"


def in_guest(command: Sequence[str]) -> str:
    return f"{shlex.join([*command, '--transport', 'kernel'])} >report"


def listening_on(*addresses: str, **fastmme: Any) -> rig.Json:
    return {"mme": {"s1ap": {"server": [{"address": address} for address in addresses]}},
            "fastmme": {"hugepages": False, "max_ues": 1000, **fastmme}}


def serve_in_guest(guest: uml.Guest, build: Path, meanwhile: str, network: str = GUEST_NETWORK,
                   addresses: Sequence[str] = (GUEST,)) -> str:
    """A script that runs the MME on kernel SCTP around a command, and checks how it exits."""
    settings = listening_on(*addresses, transport="kernel", workers=1, control="local/control")
    config = rig.Mme(build, guest.folder, settings=settings).write_config()
    return "\n".join([
        network,
        f"{shlex.quote(str(build / 'fastmme'))} -c {config} &",
        f"until {shlex.quote(str(build / 'fastmmectl'))} --socket local/control status",
        "do kill -0 $!; sleep 0.5; done",
        meanwhile,
        "kill $!",
        "wait $!",
    ])
