unit_tests += {
  'gateway': [files('test_gateway.c'), [gateway_dep, threads]],
  'gateway_pco': [files('test_pco_answer.c'), gateway_dep],
}
