unit_tests += {
  'sctp_pair': [files('test_pair.c', 'harness.c'), sctp_dep],
  'sctp_usrsctp': [files('test_usrsctp.c', 'harness.c'), [sctp_dep, usrsctp]],
}
