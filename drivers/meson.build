subdir('file')
subdir('transport')
subdir('hss')
subdir('gateway')
