s6a_needs = [diameter_dep, transport_dep, threads]
s6a_dep = declare_dependency(
  dependencies: s6a_needs,
  link_with: static_library('s6a', 'channels.c', 'connections.c', 'incoming.c', 'outgoing.c',
    'peers.c', 'resolver.c', 'routes.c', 's6a.c', 'stream.c', 'transactions.c',
    dependencies: s6a_needs))
