sqn_fixture = declare_dependency(
  compile_args: '-DSQN_FIXTURE="@0@"'.format(meson.project_source_root() / 'tests/fixtures/sqn-v1.bin'))

unit_tests += {
  'hss': [files('test_hss.c', 'rig.c'), hss_dep],
  'hss_sqn': [files('test_sqn.c', 'rig.c'), [hss_dep, sqn_fixture]],
  'hss_user_db': [files('test_user_db.c', 'rig.c'), hss_dep],
}
