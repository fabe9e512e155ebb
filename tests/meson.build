cmocka = dependency('cmocka')

# A folder adds its cmocka programs here: name -> [sources, dependencies].
unit_tests = {}

subdir('support')
subdir('unit')
subdir('sim')
subdir('lab')

foreach name, parts : unit_tests
  program = executable('test_' + name, parts[0], dependencies: [parts[1], support_dep])
  test(name, program, timeout: 300)
endforeach
