shared_library('whole_xstate', 'whole_xstate.c', override_options: ['b_sanitize=none'])
