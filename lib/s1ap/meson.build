s1ap_dep = declare_dependency(
  dependencies: aper_dep,
  link_with: static_library('s1ap', 'catalogue.c', 'cause.c', 'codec.c', 'codec_bearer.c',
    'codec_common.c', 'codec_enb.c', 'codec_identity.c', 'codec_management.c', 'decode.c',
    'encode.c', 'error_reply.c', 'messages.c', 'peek.c', 'procedures.c', dependencies: aper_dep))
