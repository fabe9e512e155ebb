unit_tests += {
  'security_algorithms': [files('test_algorithms.c'), [security_dep, libcrypto]],
  'security_keys': [files('test_keys.c'), [security_dep, ipsec_mb, libcrypto]],
  'security_nas': [files('test_nas_security.c'), security_dep],
}

# For test_security_corpus.py.
executable('security_driver', 'driver.c', dependencies: [security_dep, ipsec_mb])
