unit_tests += {
  'diameter_codec': [
    files('test_diameter_codec.c', 'samples.c', '../../../tools/fastmmectl/decode_diameter.c'),
    [diameter_dep, jansson]],
  'diameter_peer': [files('test_diameter_peer.c'), diameter_dep],
  's6a_driver': [files('test_s6a_driver.c', 'samples.c'), s6a_dep],
}

# For the Python tests, here and in system/ and lab/.
executable('s6a_node', 's6a_node.c', 'samples.c', c_args: '-Wno-unused-parameter',
  dependencies: s6a_dep)
