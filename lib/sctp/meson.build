sctp_dep = declare_dependency(
  dependencies: [base_dep, libcrypto],
  link_with: static_library('sctp_endpoint', 'association.c', 'cookie.c', 'endpoint.c',
    'handshake.c', 'heartbeat.c', 'input.c', 'multihoming.c', 'output.c', 'path.c', 'receiver.c',
    'sender.c', 'store.c', 'table.c', 'timers.c', dependencies: [base_dep, libcrypto]))
