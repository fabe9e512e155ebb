/* Inside lib/mme: the actions that machine.c puts in its table, by the file that has them. */
#pragma once

#include "lib/mme/step.h"

/* attach.c */
fsm_action on_attach_request, on_attach_request_after_accept, send_attach_accept,
    repeat_attach_accept, on_attach_complete;

/* authentication.c */
fsm_action send_identity_request, on_identity_response, request_vector, on_vector,
    send_authentication_request, on_authentication_response, on_authentication_failure;

/* security_mode.c */
fsm_action start_security_mode, send_security_mode_command, on_security_mode_complete,
    on_security_mode_reject;

/* session.c */
fsm_action send_esm_information_request, on_esm_information_response, on_no_esm_information,
    update_location, on_subscription, on_session_created, on_context_during_attach,
    on_context_set_up, on_context_setup_failure, modify_bearer, on_bearer_modified,
    on_ue_capability;

/* service.c, tau.c, detach.c */
fsm_action on_service_request, on_initial_tau_request, on_tau_request, on_detach_request;

/* release.c */
fsm_action on_release_request, send_release_command, on_error_indication, on_superseded,
    on_no_answer, on_peer_timeout, release_unused, end_connection;
