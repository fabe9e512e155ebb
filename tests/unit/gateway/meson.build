unit_tests += {
  'gateway': [files('test_gateway.c', 'rig.c'), gateway_dep],
  'gateway_bearers': [files('test_bearers.c', 'rig.c'), gateway_dep],
  'gateway_pco': [files('test_pco_answer.c'), gateway_dep],
}
