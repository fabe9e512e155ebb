#include "tests/sim/harness/walk.h"

struct walk walk;

unsigned draw(size_t bound)
{
    return (unsigned)(mix64(++walk.draws) % bound);
}

static void damage(uint8_t *bytes, size_t *len)
{
    if (draw(walk.damage_one_in) > 0)
        return;
    if (draw(3) > 0)
        bytes[draw(*len)] ^= 1 << draw(8);
    else
        *len = 1 + draw(*len);
}

void send_damaged(struct link *link, const struct s1ap_message *message)
{
    size_t len;
    uint8_t *pdu = encode_s1ap(message, &len);
    damage(pdu, &len);
    send_bytes(link->enb, (struct span){pdu, len});
}

void say(struct link *link, const struct nas_message *message)
{
    struct pdu pdu = plain(message);
    size_t len = pdu.len;
    damage(pdu.bytes, &len);
    pdu.len = max_size(len, 2);
    if (draw(walk.damage_one_in) > 0)
        pdu = protect(link, pdu);
    send_damaged(link, nas_carrier(link, &pdu));
}

void move_to(struct link *link)
{
    for (unsigned i = 0; i < WALK_PHONES; i++)
        if (walk.links[i]->phone == link->phone)
            walk.links[i] = link;
}

ebi_set some_of(ebi_set ebis)
{
    ebi_set some = draw(8) ? ebis : ebis & draw(UINT16_MAX);
    return some ? some : ebi_bit(EBI_FIRST + draw(MAX_BEARERS));
}

/* Of a bearer request's types, the next is its accept and the one after that its reject. */
static void answer_bearer_request(struct link *link, const struct nas_message *request)
{
    bool refuses = request->type != NAS_DEACTIVATE_BEARER_REQUEST && draw(8) == 0;
    struct nas_message *answer = esm_message(request->type + 1 + refuses, request->ebi, 0);
    if (refuses)
        nas_set(answer, esm_cause, draw(2) ? ESM_CAUSE_INVALID_EBI : ESM_CAUSE_REJECTED);
    say(link, answer);
}

static void answer_message(struct link *link, const struct nas_message *message)
{
    struct phone *reader = link->phone;
    struct nas_identity identity;
    switch (message->type) {
    case NAS_IDENTITY_REQUEST:
        say(link, identity_response(reader));
        break;
    case NAS_AUTHENTICATION_REQUEST:
        aka_verify_autn(sim.crypto, &hss.credentials, message->rand.data, message->autn.data,
                        link->enb->tai.plmn, &reader->aka);
        say(link, authentication_response(reader));
        break;
    case NAS_SECURITY_MODE_COMMAND:
        nas_security_init(&reader->security, reader->aka.kasme, message->ksi, EEA2, EIA2);
        reader->has_security = true;
        say(link, security_mode_complete());
        break;
    case NAS_ESM_INFORMATION_REQUEST:
        say(link, esm_message(NAS_ESM_INFORMATION_RESPONSE, 0, message->pti));
        break;
    case NAS_DETACH_REQUEST:
        say(link, emm_message(NAS_DETACH_ACCEPT));
        break;
    case NAS_ACTIVATE_DEFAULT_BEARER_REQUEST:
    case NAS_ACTIVATE_DEDICATED_BEARER_REQUEST:
    case NAS_MODIFY_BEARER_REQUEST:
    case NAS_DEACTIVATE_BEARER_REQUEST:
        answer_bearer_request(link, message);
        break;
    default:
        if (!nas_eps_identity_decode(nas_get(message, guti), &identity))
            break;
        reader->guti = identity.guti;
        reader->has_guti = true;
        say(link,
            message->type == NAS_TAU_ACCEPT ? emm_message(NAS_TAU_COMPLETE) : attach_complete());
    }
}

/* Unlike read_nas(), this accepts anything: damage may have turned the phone into another. */
static void answer_nas(struct link *link, struct span pdu)
{
    struct nas_header header;
    struct nas_message message;
    uint8_t copy[SIM_MAX_NAS];
    if (pdu.len == 0)
        return;
    assert_int_equal(
        nas_parse_header((struct span){memcpy(copy, pdu.data, pdu.len), pdu.len}, &header), NAS_OK);
    link->secured = header.type != NAS_HEADER_PLAIN;
    if (nas_header_is_ciphered(&header))
        nas_security_verify(sim.crypto, &link->phone->security, LINK_DOWNLINK, copy, pdu.len, NULL);
    if (nas_decode(header.inner, NAS_DOWNLINK, &message) == NAS_OK)
        answer_message(link, &message);
}

/* The type after a request's is that of its response. */
static void answer_erabs(struct link *link, const struct s1ap_message *request)
{
    ebi_set done = some_of(listed(&request->erabs));
    link->erabs |= done;
    struct s1ap_message *response = erab_message(link, request->type + 1, done);
    for_each_ebi (ebi, listed(&request->erabs) & ~done)
        S1AP_ADD_ERAB(response, failed_erabs, (uint8_t)ebi);
    send_damaged(link, response);
    for (unsigned i = 0; i < request->erabs.count; i++)
        answer_nas(link, request->erabs.items[i].nas_pdu);
}

static void answer_handover_request(struct enb *at, const struct s1ap_message *request)
{
    struct link *source = walk.arriving[at->association - walk.enbs[0]->association];
    struct link *target = link_at(source ? source : walk.links[0], at);
    target->mme_ue_id = request->mme_ue_s1ap_id;
    target->erabs = some_of(listed(&request->erabs));
    send_damaged(target, draw(8) ? handover_acknowledge(target, target->erabs)
                                 : with_cause(ue_message(target, S1AP_HANDOVER_FAILURE), draw(20)));
    move_to(target);
}

static void answer_on(struct link *link, const struct s1ap_message *message)
{
    switch (message->type) {
    case S1AP_INITIAL_CONTEXT_SETUP_REQUEST:
        link->erabs = 0;
        link->secured = true;
        answer_erabs(link, message);
        if (draw(4) == 0)
            send_radio_capability(link, 2 + draw(2000));
        break;
    case S1AP_ERAB_SETUP_REQUEST:
    case S1AP_ERAB_MODIFY_REQUEST:
        answer_erabs(link, message);
        break;
    case S1AP_ERAB_RELEASE_COMMAND:
        link->erabs &= ~listed(&message->released_erabs);
        send_damaged(
            link, erab_message(link, S1AP_ERAB_RELEASE_RESPONSE, listed(&message->released_erabs)));
        break;
    case S1AP_HANDOVER_COMMAND:
        send_damaged(link, status_transfer(link));
        break;
    case S1AP_MME_STATUS_TRANSFER:
        send_damaged(link, ue_message(link, S1AP_HANDOVER_NOTIFY));
        break;
    case S1AP_UE_CONTEXT_RELEASE_COMMAND:
        send_damaged(link, ue_message(link, S1AP_UE_CONTEXT_RELEASE_COMPLETE));
        break;
    default:
        break;
    }
    if (S1AP_HAS(message, nas_pdu))
        answer_nas(link, message->nas_pdu);
}

static void answer_paging(struct enb *at, uint32_t m_tmsi)
{
    for (unsigned i = 0; i < WALK_PHONES; i++) {
        struct phone *paged = walk.links[i]->phone;
        if (paged->has_security && paged->guti.m_tmsi == m_tmsi && draw(WALK_ENBS) == 0) {
            walk.links[i] = link_new(paged, at);
            send_pdu(walk.links[i], service_request(paged));
        }
    }
}

bool react(struct enb *at)
{
    const struct s1ap_message *message = next_from_mme(at);
    if (!message || draw(walk.damage_one_in) == 0)
        return message != NULL;
    struct link *link =
        S1AP_HAS(message, enb_ue_s1ap_id) ? link_by_id(message->enb_ue_s1ap_id) : NULL;
    if (message->type == S1AP_PAGING) {
        answer_paging(at, message->paging_id.s_tmsi.m_tmsi);
    } else if (message->type == S1AP_HANDOVER_REQUEST) {
        answer_handover_request(at, message);
    } else if (link && S1AP_HAS(message, mme_ue_s1ap_id)) {
        link->mme_ue_id = message->mme_ue_s1ap_id;
        answer_on(link, message);
    }
    return true;
}
