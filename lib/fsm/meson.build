fsm_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('fsm', 'fsm.c', dependencies: base_dep))
