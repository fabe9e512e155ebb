transport_needs = [base_dep, dpdk]
transport_dep = declare_dependency(
  dependencies: transport_needs,
  link_with: static_library('transport', 'eal.c', dependencies: transport_needs))
