net_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('net', 'arp.c', 'ipv4.c', 'ipv6.c', 'ndp.c', 'neighbour.c', 'net.c',
    'route.c', 'udp.c', dependencies: base_dep))
