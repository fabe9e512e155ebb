peer_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('peer', 'packing.c', dependencies: base_dep))
