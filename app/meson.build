subdir('config')
subdir('control')

programs += {'fastmme': [
  declare_dependency(sources: files(
    'adoption.c', 'check.c', 'daemon.c', 'logger.c', 'main.c', 'node.c', 'orders.c', 'peers.c',
    'reports.c', 'supervisor.c')),
  config_dep, control_dep, lcore_dep, hss_dep, gateway_dep, s6a_dep, s11_dep, jemalloc]}
