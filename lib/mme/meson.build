# Whoever links this also provides tables.h.
mme_needs = [base_dep, fsm_dep, s1ap_dep, nas_dep, security_dep]
mme_dep = declare_dependency(
  dependencies: mme_needs,
  link_with: static_library('mme',
    'attach.c', 'authentication.c', 'context.c', 'detach.c', 'forwarding.c', 'front.c',
    'machine.c', 'mme.c', 'names.c', 'nas_input.c', 'output.c', 'release.c', 's1_setup.c',
    's1ap_input.c', 'security_mode.c', 'served.c', 'service.c', 'session.c', 'tau.c',
    dependencies: mme_needs))
