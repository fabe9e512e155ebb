programs += {'fastmme-peers': [
  declare_dependency(sources: files('arguments.c', 'client.c', 'commands.c', 'directory.c',
    'faults.c', 'gateway_side.c', 'hss_side.c', 'main.c', 'options.c', 's11_link.c', 'tickets.c',
    '../load/option_values.c')),
  control_dep, gateway_dep, hss_dep, s11_dep, s6a_dep, transport_dep]}
