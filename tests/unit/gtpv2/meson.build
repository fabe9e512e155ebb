gtpv2_rig_dep = declare_dependency(
  dependencies: gtpv2_dep,
  link_with: static_library('gtpv2_rig', 'network.c', 'samples.c',
    dependencies: [gtpv2_dep, support_dep]))

unit_tests += {
  'gtpv2_translate': [files('test_translate.c'), gtpv2_rig_dep],
  'gtpv2_transactions': [files('test_transactions.c'), gtpv2_rig_dep],
  's11': [files('test_s11.c'), [gtpv2_rig_dep, s11_dep]],
}

# For test_gtpv2_wire.py.
executable('gtpv2_encoder', 'encoder.c', dependencies: [gtpv2_rig_dep, support_dep])
