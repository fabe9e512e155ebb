executable('security_driver', 'driver.c', dependencies: [security_dep, ipsec_mb])
