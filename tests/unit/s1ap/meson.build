s1ap_samples_dep = declare_dependency(
  dependencies: s1ap_dep,
  link_with: static_library('s1ap_samples', 'samples.c', dependencies: [s1ap_dep, support_dep]))

unit_tests += {
  'aper': [files('test_aper.c'), aper_dep],
  's1ap': [files('test_s1ap.c'), s1ap_samples_dep],
  's1ap_errors': [files('test_s1ap_errors.c'), s1ap_samples_dep],
}

# The encoder, for test_s1ap_wire.py.
executable('s1ap_encoder', 'encoder.c', dependencies: [s1ap_samples_dep, support_dep])
