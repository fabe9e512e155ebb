fastmmectl_sources = files(
  'client.c',
  'decode.c',
  'decode_gtpv2.c',
  'decode_diameter.c',
  'decode_nas.c',
  'decode_nas_values.c',
  'decode_s1ap.c',
  'main.c',
  'render.c',
)
fastmmectl_deps = [
  base_dep,
  gtpv2_dep,
  diameter_dep,
  jansson,
  nas_dep,
  s1ap_dep,
  unix_socket_dep,
]

programs += {'fastmmectl': [declare_dependency(sources: fastmmectl_sources), fastmmectl_deps]}
