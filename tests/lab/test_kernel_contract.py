"""The transport's contract, on a kernel where none of it is skipped."""
import shlex


def test_the_kernel_transport_keeps_the_contract(guest, build):
    # Linux's SCTP answers for a wildcard only from addresses that an interface has.
    guest.start("ip address add 127.0.0.2/32 dev lo; ip address add 127.0.0.3/32 dev lo\n"
                + shlex.join([str(build / "tests/test_transport"), "kernel"]))
    output = guest.finish()
    assert "[  PASSED  ]" in output and "SKIPPED" not in output, output
