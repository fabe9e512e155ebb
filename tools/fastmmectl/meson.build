fastmmectl_sources = files(
  'client.c',
  'decode.c',
  'main.c',
  'render.c',
)
fastmmectl_deps = [
  base_dep,
  jansson,
  unix_socket_dep,
]

programs += {'fastmmectl': [declare_dependency(sources: fastmmectl_sources), fastmmectl_deps]}
