sctp_harness = declare_dependency(
  dependencies: sctp_dep,
  link_with: static_library('sctp_harness', 'harness.c', 'script.c',
    dependencies: [sctp_dep, support_dep]))

unit_tests += {
  'sctp_control': [files('test_control.c'), sctp_harness],
  'sctp_data': [files('test_data.c'), sctp_harness],
  'sctp_multihoming': [files('test_multihoming.c'), sctp_harness],
  'sctp_pair': [files('test_pair.c'), sctp_harness],
  'sctp_usrsctp': [files('test_usrsctp.c'), [sctp_harness, usrsctp]],
}
