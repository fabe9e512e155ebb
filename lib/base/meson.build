base_dep = declare_dependency(
  include_directories: root,
  link_with: static_library('base', 'address.c', 'error.c', 'histogram.c', 'identity.c', 'log.c',
    'text.c', include_directories: root))
