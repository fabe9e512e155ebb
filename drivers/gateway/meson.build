gateway_dep = declare_dependency(
  dependencies: [base_dep, nas_dep],
  link_with: static_library('gateway', 'addresses.c', 'embedded_gateway.c', 'pco_answer.c',
    dependencies: [base_dep, nas_dep]))
