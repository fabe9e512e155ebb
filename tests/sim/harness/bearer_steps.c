#include "tests/sim/harness/bearer_steps.h"

/* An empty RRC container, and no more than the mandatory elements (TS 36.413 9.2.1.7, 9.2.1.8). */
static const uint8_t to_target[] = {0x00, 0x01, 0x80, 0x00, 0x99, 0xf9, 0x07, 0x00,
                                    0x10, 0x10, 0x00, 0x00, 0x99, 0xf9, 0x07, 0x00,
                                    0x10, 0x00, 0x00, 0x00, 0x00, 0x01};
static const uint8_t to_source[] = {0x00, 0x01, 0x80};
/* The COUNTs of one bearer (9.2.1.31). */
static const uint8_t counts[] = {0x00, 0x00, 0x00, 0x59, 0x40, 0x0b, 0x05, 0x00, 0x00,
                                 0x0a, 0x00, 0x00, 0x00, 0x00, 0x09, 0x00, 0x00};

struct ue *record_of(const struct phone *owner)
{
    struct ue *ue = ue_by_imsi(sim.tables, owner->imsi);
    assert_non_null(ue);
    return ue;
}

void request_pdn(struct link *link, const char *apn_hex, uint8_t pti)
{
    struct nas_message request = link->phone->pdn_request;
    request.pti = pti;
    if (apn_hex)
        nas_set(&request, apn, from_hex(apn_hex));
    send_nas(link, &request);
}

void ask_for_voice(const struct phone *owner, unsigned default_ebi)
{
    const struct session *session = find_bearer(owner->imsi, default_ebi);
    struct gateway_bearer voice = voice_bearer(session);
    gateway_asks(session, (struct gateway_message){.procedure = GATEWAY_CREATE_BEARER,
                                                   .ebi = (uint8_t)default_ebi,
                                                   .bearer_count = 1,
                                                   .bearers = &voice});
}

void ask_to_delete(const struct phone *owner, unsigned ebi)
{
    const struct session *session = find_bearer(owner->imsi, ebi);
    struct gateway_bearer bearer = {.ebi = (uint8_t)ebi};
    gateway_asks(session, (struct gateway_message){.procedure = GATEWAY_DELETE_BEARER,
                                                   .ebi = session->ebi == ebi ? session->ebi : 0,
                                                   .bearer_count = session->ebi != ebi,
                                                   .bearers = &bearer});
}

void report_downlink(const struct phone *owner)
{
    gateway_asks(session_of(owner->imsi),
                 (struct gateway_message){.procedure = GATEWAY_DOWNLINK_DATA});
}

void assert_answer(enum gateway_procedure procedure, unsigned count, enum gateway_result result)
{
    assert_int_equal(gateway.peer.answers[procedure], count);
    assert_int_equal(gateway.last[procedure].result, result);
}

const struct nas_message *expect_activation(struct link *link, enum nas_type type)
{
    const struct s1ap_erabs *erabs = &expect_s1ap(link, S1AP_ERAB_SETUP_REQUEST)->erabs;
    const struct nas_message *request = read_nas(link, erabs->items[0].nas_pdu);
    assert_int_equal(erabs->count, 1);
    assert_int_equal(request->type, type);
    assert_int_equal(request->ebi, erabs->items[0].id);
    assert_int_equal(erabs->items[0].has_gbr, erabs->items[0].qos.qci == 1);
    return request;
}

unsigned accept_activation(struct link *link, const struct nas_message *request)
{
    uint8_t ebi = request->ebi;
    link->erabs |= ebi_bit(ebi);
    send_s1ap(link->enb, erab_message(link, S1AP_ERAB_SETUP_RESPONSE, ebi_bit(ebi)));
    send_nas(link, esm_message(request->type + 1, ebi, 0));
    assert_tunnels(link, ebi_bit(ebi));
    return ebi;
}

void fail_erab(struct link *link, enum s1ap_type type, unsigned ebi)
{
    struct s1ap_message *response = ue_message(link, type);
    S1AP_ADD_ERAB(response, failed_erabs, (uint8_t)ebi)->cause =
        S1AP_CAUSE_RADIO_RESOURCES_NOT_AVAILABLE;
    send_s1ap(link->enb, response);
}

const struct nas_message *expect_erab_release(struct link *link, ebi_set ebis)
{
    const struct s1ap_message *command = expect_s1ap(link, S1AP_ERAB_RELEASE_COMMAND);
    assert_int_equal(listed(&command->released_erabs), ebis);
    link->erabs &= ~ebis;
    send_s1ap(link->enb, erab_message(link, S1AP_ERAB_RELEASE_RESPONSE, ebis));
    return S1AP_HAS(command, nas_pdu) ? read_nas(link, command->nas_pdu) : NULL;
}

void accept_deactivation(struct link *link, ebi_set ebis, uint8_t pti, enum esm_cause cause)
{
    const struct nas_message *request = expect_erab_release(link, ebis);
    assert_true(request && request->type == NAS_DEACTIVATE_BEARER_REQUEST);
    assert_int_equal(request->pti, pti);
    assert_int_equal(request->esm_cause, cause);
    send_nas(link, esm_message(NAS_DEACTIVATE_BEARER_ACCEPT, request->ebi, 0));
    assert_int_equal(record_of(link->phone)->allocated & ebis, 0);
}

unsigned connect_ims(struct link *link)
{
    request_pdn(link, IMS_APN, SIM_PTI + 1);
    const struct nas_message *request =
        expect_activation(link, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST);
    assert_int_equal(request->pti, SIM_PTI + 1);
    return accept_activation(link, request);
}

unsigned start_call(struct link *link, unsigned default_ebi)
{
    ask_for_voice(link->phone, default_ebi);
    const struct nas_message *request =
        expect_activation(link, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST);
    assert_int_equal(request->pti, 0);
    assert_int_equal(request->linked_ebi, default_ebi);
    return accept_activation(link, request);
}

struct enb *enb_in(uint16_t tac)
{
    struct enb *made = enb_new(10);
    made->tai.tac = tac;
    enb_set_up(made);
    return made;
}

struct link *link_at(const struct link *source, struct enb *target)
{
    struct link *link = link_new(source->phone, target);
    link->opened = link->secured = true;
    link->erabs = source->erabs;
    return link;
}

struct s1ap_message *path_switch_request(const struct link *source, const struct link *target)
{
    struct s1ap_message *request = erab_message(target, S1AP_PATH_SWITCH_REQUEST, target->erabs);
    request->mme_ue_s1ap_id = source->mme_ue_id;
    S1AP_SET(request, security_capabilities, (struct s1ap_security_capabilities){0xe000, 0xe000});
    return request;
}

struct s1ap_message *handover_required(const struct link *source, const struct enb *target)
{
    struct s1ap_message *required = ue_message(source, S1AP_HANDOVER_REQUIRED);
    S1AP_SET(required, handover_type, S1AP_INTRA_LTE);
    S1AP_SET(required, target, (struct s1ap_target){S1AP_TARGET_ENB, target->id, target->tai});
    S1AP_SET(required, container, (struct span){to_target, sizeof to_target});
    return with_cause(required, S1AP_CAUSE_HANDOVER_DESIRABLE_FOR_RADIO_REASON);
}

struct s1ap_message *handover_acknowledge(const struct link *target, ebi_set admitted)
{
    struct s1ap_message *ack = erab_message(target, S1AP_HANDOVER_REQUEST_ACKNOWLEDGE, admitted);
    ack->erabs.items[0].dl_forwarding = enb_tunnel(target, EBI_LAST + 1);
    S1AP_SET(ack, container, (struct span){to_source, sizeof to_source});
    return ack;
}

struct s1ap_message *status_transfer(const struct link *source)
{
    struct s1ap_message *transfer = ue_message(source, S1AP_ENB_STATUS_TRANSFER);
    S1AP_SET(transfer, container, (struct span){counts, sizeof counts});
    return transfer;
}

/* TS 33.401 7.2.8.1.1: the first NH is never sent, so the first handover has NCC 2. */
void assert_next_hop(const struct phone *owner, const struct s1ap_message *message, unsigned n)
{
    uint8_t key[KEY256_LEN];
    kdf_kenb(owner->security.kasme, owner->kenb_count, key);
    for (unsigned hop = 0; hop <= n; hop++)
        kdf_nh(owner->security.kasme, key, key);
    assert_int_equal(message->security_context.ncc, (n + 1) % 8);
    assert_memory_equal(message->security_context.next_hop, key, sizeof key);
}
