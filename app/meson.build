subdir('config')
subdir('control')

programs += {'fastmme': [
  declare_dependency(sources: files('logger.c', 'main.c', 'node.c', 'reports.c', 'supervisor.c')),
  config_dep, control_dep, lcore_dep, hss_dep, gateway_dep, jemalloc]}
