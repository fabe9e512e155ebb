fastmmectl_sources = files(
  'client.c',
  'decode.c',
  'decode_nas.c',
  'decode_nas_values.c',
  'main.c',
  'render.c',
)
fastmmectl_deps = [
  base_dep,
  jansson,
  nas_dep,
  unix_socket_dep,
]

programs += {'fastmmectl': [declare_dependency(sources: fastmmectl_sources), fastmmectl_deps]}
