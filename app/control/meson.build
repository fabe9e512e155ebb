unix_socket_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('unix_socket', 'unix_socket.c', dependencies: base_dep))

control_deps = [unix_socket_dep, libevent, jansson]
control_dep = declare_dependency(
  dependencies: control_deps,
  link_with: static_library('control', 'control.c', dependencies: control_deps))
