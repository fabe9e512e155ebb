nas_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('nas', 'cause.c', 'pco.c', 'types.c', dependencies: base_dep))
