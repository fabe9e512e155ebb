unit_tests += {
  'config': [files('test_config.c', 'fixture.c'), config_dep],
  'config_errors': [files('test_config_errors.c', 'fixture.c'), config_dep],
  'config_peers': [files('test_config_peers.c', 'fixture.c'), config_dep],
  'config_policy': [files('test_config_policy.c', 'fixture.c'), config_dep],
  'config_forms': [files('test_config_forms.c', 'fixture.c'), config_dep],
  'control': [files('test_control.c'), control_dep],
}
