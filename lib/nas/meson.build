nas_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('nas', 'cause.c', 'decode.c', 'emm_layouts.c', 'encode.c',
    'esm_layouts.c', 'header.c', 'ie_bearer.c', 'ie_identity.c', 'ie_name.c', 'ie_security.c',
    'ie_time.c', 'pco.c', 'types.c', dependencies: base_dep))
