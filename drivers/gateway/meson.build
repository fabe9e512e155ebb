gateway_parts = [base_dep, nas_dep, peer_dep, threads]
gateway_dep = declare_dependency(
  dependencies: gateway_parts,
  link_with: static_library('gateway', 'addresses.c', 'bearers.c', 'channel.c', 'contexts.c',
    'create_session.c', 'embedded_gateway.c', 'pco_answer.c', 'sessions.c', 'tft.c', 'tunnels.c',
    # The procedures share one signature.
    c_args: '-Wno-unused-parameter', dependencies: gateway_parts))
