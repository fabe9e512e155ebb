"""The transport's contract, on a kernel where none of it is skipped."""
import shlex


def test_the_kernel_transport_keeps_the_contract(guest, build):
    guest.start(shlex.join([str(build / "tests/test_transport"), "kernel"]))
    output = guest.finish()
    assert "[  PASSED  ]" in output and "SKIPPED" not in output, output
