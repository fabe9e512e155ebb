gateway_parts = [base_dep, nas_dep, peer_dep, threads, transport_dep]
gateway_dep = declare_dependency(
  dependencies: gateway_parts,
  link_with: static_library('gateway', 'addresses.c', 'bearers.c', 'channel.c', 'contexts.c',
    'create_session.c', 'downlink.c', 'embedded_gateway.c', 'gtpu.c', 'pco_answer.c', 'router.c',
    'sessions.c', 'tft.c', 'tun.c', 'tunnels.c', 'uplink.c', 'user_plane.c',
    # The procedures share one signature.
    c_args: '-Wno-unused-parameter', dependencies: gateway_parts))
