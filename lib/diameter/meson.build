diameter_needs = [base_dep, fsm_dep, peer_dep]
diameter_dep = declare_dependency(
  dependencies: diameter_needs,
  link_with: static_library('diameter', 'base.c', 'decode.c', 'dictionary.c', 'encode.c', 'peer.c',
    's6a_answers.c', 's6a_requests.c', 'subscription.c', dependencies: diameter_needs))
