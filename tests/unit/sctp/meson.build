unit_tests += {
  'sctp_pair': [files('test_pair.c', 'harness.c'), sctp_dep],
}
