state_fixtures = declare_dependency(
  compile_args: '-DFIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'))
unit_tests += {
  'tables': [files('test_tables.c'), tables_dep],
  'changes': [files('test_changes.c'), tables_dep],
  'record': [files('test_record.c'), [tables_dep, state_fixtures]],
}
