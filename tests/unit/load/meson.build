scripted_mme_dep = declare_dependency(
  dependencies: load_parts_dep,
  compile_args: '-DSTATE_FIXTURE="@0@"'.format(meson.current_source_dir() / 'state-v2.bin'),
  link_with: static_library('scripted_mme', 'scripted_mme.c',
    dependencies: [load_parts_dep, support_dep]))

foreach name : ['bearers', 'checks', 'handover', 'network', 'parts', 'procedures', 'runner']
  unit_tests += {'load_' + name: [files('test_' + name + '.c'), scripted_mme_dep]}
endforeach
