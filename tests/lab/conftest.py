"""Tests against Linux's own SCTP, in a virtual machine on a private network."""
import netns
import pytest
import uml


@pytest.fixture
def guest():
    """A guest, not yet started. The test runs in a network namespace of its own."""
    reason = netns.why_unavailable() or uml.why_unavailable()
    if reason:
        pytest.skip(reason)
    with netns.private_network():
        machine = uml.Guest()
        yield machine
        machine.close()


@pytest.fixture
def tap(guest):
    """The name of the host's end of the guest's link."""
    netns.ip("tuntap add guest mode tap", "link set guest up")
    return "guest"
