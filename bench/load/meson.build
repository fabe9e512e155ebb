# Phones, eNBs and the scenarios that they follow. No I/O, so simulations can use them too.
load_model_needs = [base_dep, nas_dep, s1ap_dep, security_dep]
load_model_dep = declare_dependency(
  dependencies: load_model_needs,
  link_with: static_library('load_model',
    'model/claims.c', 'model/outcome.c', 'model/phone.c', 'model/phone_security.c',
    'model/phone_session.c', 'model/phone_session_requests.c', 'model/phone_uplink.c',
    'model/ran.c', 'model/ran_bearers.c', 'model/ran_containers.c', 'model/ran_enb.c',
    'model/ran_handover.c', 'model/ran_receive.c', 'model/ran_start.c', 'model/table.c',
    'job.c', 'mix.c', 'runner.c', 'scenario.c', 'wait_queue.c',
    dependencies: load_model_needs))

load_parts_needs = [load_model_dep, jansson]
load_parts_dep = declare_dependency(
  dependencies: load_parts_needs,
  link_with: static_library('load_parts',
    'backlog.c', 'option_values.c', 'options.c', 'report.c', 'state_file.c',
    dependencies: load_parts_needs))

programs += {'fastmme-load': [
  declare_dependency(sources: files('driver.c', 'main.c')), load_parts_dep, transport_dep]}
