net_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('net', 'arp.c', 'ipv4.c', 'net.c', 'route.c', dependencies: base_dep))
