subdir('transport')
subdir('hss')
subdir('gateway')
