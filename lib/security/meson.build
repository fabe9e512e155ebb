security_dep = declare_dependency(
  dependencies: base_dep,
  link_with: static_library('security', 'aka.c', 'algorithms.c', 'crypto.c', 'kdf.c', 'milenage.c',
    'nas_security.c', dependencies: [base_dep, ipsec_mb, libcrypto]))
