s11_needs = [gtpv2_dep, file_dep, transport_dep, threads]
s11_dep = declare_dependency(
  dependencies: s11_needs,
  link_with: static_library('s11', 'restart_counter.c', 's11.c', 'selection.c', 'thread.c',
    dependencies: s11_needs))
