subdir('load')
subdir('peers')

usrsctp = dependency('usrsctp', include_type: 'system')
executable('usrsctp_baseline', 'usrsctp_baseline.c', dependencies: [base_dep, usrsctp])
