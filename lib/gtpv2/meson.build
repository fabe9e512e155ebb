gtpv2_dep = declare_dependency(
  dependencies: peer_dep,
  link_with: static_library('gtpv2', 'answer.c', 'causes.c', 'decode.c', 'encode.c', 'endpoint.c',
    'fields.c', 'header.c', 'layouts.c', 'path.c', 'requester.c', 'server.c', 'values.c',
    dependencies: peer_dep))
