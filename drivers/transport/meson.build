transport_needs = [base_dep, net_dep, sctp_dep, dpdk, libsctp]
transport_dep = declare_dependency(
  dependencies: transport_needs,
  link_with: static_library('transport', 'dpdk.c', 'eal.c', 'kernel.c', 'kernel_socket.c',
    'memif_guard.c', 'outbox.c', 'own_sctp.c', 'port.c', 'sockets.c', 'transport.c', 'udp.c',
    # The interrupt handles that memif_guard.c needs are not in DPDK's stable ABI.
    c_args: ['-DALLOW_EXPERIMENTAL_API'],
    dependencies: transport_needs))
