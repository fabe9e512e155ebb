sim_dep = declare_dependency(
  dependencies: tables_dep,
  link_with: static_library('sim',
    'harness/bearer_steps.c', 'harness/enb.c', 'harness/gateway.c', 'harness/hss.c',
    'harness/peers.c', 'harness/phone.c', 'harness/sim.c', 'harness/steps.c',
    'harness/walk.c',
    dependencies: [tables_dep, support_dep]))

sim_subjects = [
  'admission',
  'attach',
  'bearers',
  'detach',
  'disorder',
  'errors',
  'hand_on',
  'handover',
  'management',
  'paging',
  'path_switch',
  'pdn',
  'peers',
  'restore',
  's1_setup',
  'security',
  'service',
  'session',
  'subscription',
  'tau',
  'timers',
]
foreach name : sim_subjects
  unit_tests += {'sim_' + name: [files('test_' + name + '.c'), sim_dep]}
endforeach
