/* What the front and the workers count. The names appear in `fastmmectl status`. */
#pragma once

#include "lib/base/counter.h"

/* clang-format off */
#define MME_COUNTERS(X) \
    X(s1_setups) X(s1_setup_failures) \
    X(attach_requests) X(attach_completes) X(attach_rejects) X(attach_aborts) \
    X(service_requests) X(service_accepts) X(service_rejects) \
    X(tau_requests) X(tau_accepts) X(tau_rejects) \
    X(detaches) X(network_detaches) X(implicit_detaches) X(releases) \
    X(pagings) X(paging_failures) X(guti_reallocations) \
    X(pdn_requests) X(pdn_rejects) X(bearers_activated) X(bearers_modified) \
    X(bearers_deactivated) X(bearer_failures) \
    X(path_switches) X(path_switch_failures) X(handovers) X(handover_failures) \
    X(handover_cancels) X(sgw_relocations) X(erab_modifications) \
    X(resets) X(enb_configuration_updates) X(configuration_transfers) \
    X(overloads) X(requests_shed) X(access_denied) X(hss_requests) X(sessions_lost) \
    X(identity_requests) X(authentications) X(authentication_failures) X(resynchronisations) \
    X(security_mode_rejects) X(context_setup_failures) X(connections_handed_on) \
    X(retransmissions) X(timeouts) X(late_answers) X(peer_failures) X(table_full) \
    X(radio_capabilities_not_stored) X(radio_capabilities_withheld) \
    X(s1ap_malformed) X(s1ap_unknown_procedure) X(s1ap_unknown_ue) X(s1ap_before_setup) \
    X(error_indications) X(nas_malformed) X(nas_integrity_failures) X(nas_unsupported) \
    X(unexpected_messages) X(encode_failures) X(dropped_for_lost_enb) X(enb_send_overflows) \
    X(relays_dropped)

struct mme_counters {
#define X(name) uint64_t name;
    MME_COUNTERS(X)
#undef X
};
/* clang-format on */

/* `owner` is anything with a member `counters`. */
#define COUNT(owner, name) counter_add(&(owner)->counters.name, 1)

/* Any thread may call this. */
void mme_counters_visit(const struct mme_counters *counters, counter_visitor *visit, void *context);
