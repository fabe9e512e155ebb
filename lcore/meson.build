lcore_needs = [store_dep, s11_dep, transport_dep, dpdk]
lcore_dep = declare_dependency(
  dependencies: lcore_needs,
  link_with: static_library('lcore', 'io.c', 'loop.c', 'runtime.c', 'worker.c',
    dependencies: lcore_needs))
