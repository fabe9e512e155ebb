unit_tests += {
  'net': [files('test_net.c'), net_dep],
  'transport': [files('test_transport.c', 'peer.c', 'ring_cable.c'),
    [transport_dep, cc.find_library('rte_net_ring')]],
  'eal': [files('test_eal.c', 'peer.c'), transport_dep],
  'udp_usrsctp': [files('test_udp_usrsctp.c', 'peer.c'),
    [transport_dep, threads, dependency('usrsctp', include_type: 'system')]],
}
