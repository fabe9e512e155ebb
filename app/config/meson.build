config_deps = [base_dep, file_dep, libyaml]
config_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('config',
    'access.c', 'areas.c', 'config.c', 'diameter.c', 'document.c', 'fastmme.c', 'freediameter.c',
    'gateway.c', 'gtpc.c', 'hosts.c', 'mme.c', 'redis_url.c', 's1ap.c', 'schema.c', 'subscribers.c',
    'tabs.c',
    # Every reader has the same signature, and most need only part of it.
    c_args: '-Wno-unused-parameter',
    dependencies: config_deps))
