aper_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('aper', 'aper.c', dependencies: base_dep))
