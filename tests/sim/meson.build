sim_dep = declare_dependency(
  dependencies: tables_dep,
  link_with: static_library('sim',
    'harness/enb.c', 'harness/gateway.c', 'harness/hss.c', 'harness/peers.c',
    'harness/phone.c', 'harness/sim.c', 'harness/steps.c',
    dependencies: [tables_dep, support_dep]))

sim_subjects = [
  'attach',
  'detach',
  'disorder',
  'errors',
  'hand_on',
  'peers',
  'restore',
  's1_setup',
  'security',
  'service',
  'session',
  'tau',
  'timers',
]
foreach name : sim_subjects
  unit_tests += {'sim_' + name: [files('test_' + name + '.c'), sim_dep]}
endforeach
