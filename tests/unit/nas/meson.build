nas_json = files(
  '../../../tools/fastmmectl/decode_nas.c',
  '../../../tools/fastmmectl/decode_nas_values.c',
)

unit_tests += {
  'nas_codec': [files('test_nas_codec.c', 'samples.c'), nas_dep],
  'nas_values': [files('test_nas_values.c'), nas_dep],
  'nas_damage': [[files('test_nas_damage.c', 'samples.c'), nas_json], [nas_dep, jansson]],
}

# For test_nas_wire.py.
executable('print_samples', 'print_samples.c', 'samples.c', dependencies: nas_dep)
