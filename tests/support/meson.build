support_dep = declare_dependency(
  # Every cmocka test takes a state, and few use it.
  compile_args: '-Wno-unused-parameter',
  dependencies: [base_dep, cmocka],
  link_with: static_library('support', 'check.c', dependencies: [base_dep, cmocka]))
