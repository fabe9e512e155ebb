unit_tests += {
  'base': [files('test_base.c'), base_dep],
  'ring': [files('test_ring.c'), [base_dep, threads]],
}
