# Whoever links this also provides tables.h.
mme_needs = [base_dep, fsm_dep, s1ap_dep, nas_dep, peer_dep, security_dep]
mme_dep = declare_dependency(
  dependencies: mme_needs,
  link_with: static_library('mme',
    'connection_machine.c', 'context.c', 'mme.c', 'names.c', 'nas_input.c', 'output.c', 'peers.c', 'prefetch.c',
    's1ap_input.c', 'served.c', 'sweep.c',
    'emm/admission.c', 'emm/attach.c', 'emm/attach_session.c', 'emm/authentication.c',
    'emm/detach.c', 'emm/reachability.c', 'emm/registration.c', 'emm/reject.c',
    'emm/security_mode.c', 'emm/service.c', 'emm/subscription.c', 'emm/tau.c',
    'esm/activation.c', 'esm/bearer_messages.c', 'esm/bearers.c', 'esm/deactivation.c',
    'esm/gateway_requests.c', 'esm/modification.c', 'esm/pdn.c', 'esm/task_machine.c',
    'esm/tasks.c', 'esm/ue_requests.c',
    's1/context_setup.c', 's1/forwarding.c', 's1/handover.c', 's1/path_switch.c', 's1/release.c',
    's1/relocation.c',
    'front/front.c', 'front/management.c', 'front/s1_setup.c',
    dependencies: mme_needs))
