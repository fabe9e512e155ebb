file_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('file', 'straighten.c', 'text_file.c', dependencies: base_dep))
