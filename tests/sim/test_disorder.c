/* Damaged messages in any order, from a fixed seed. The sanitizers and the tables are the judges.
 */
#include "tests/sim/harness/steps.h"

#define PHONES 6
#define ENBS 3
#define ROUNDS 15000

static uint64_t draws;
static struct enb *enbs[ENBS];
static struct link *links[PHONES];

static unsigned draw(size_t bound)
{
    return (unsigned)(mix64(++draws) % bound);
}

static void damage(uint8_t *bytes, size_t *len)
{
    if (draw(16) == 0)
        bytes[draw(*len)] ^= 1 << draw(8);
    else if (draw(32) == 0)
        *len = 1 + draw(*len);
}

static void send_damaged(struct link *link, const struct s1ap_message *message)
{
    size_t len;
    uint8_t *pdu = encode_s1ap(message, &len);
    damage(pdu, &len);
    send_bytes(link->enb, (struct span){pdu, len});
}

static void say(struct link *link, const struct nas_message *message)
{
    struct pdu pdu = plain(message);
    size_t len = pdu.len;
    damage(pdu.bytes, &len);
    pdu.len = max_size(len, 2);
    if (draw(16) > 0)
        pdu = protect(link, pdu);
    send_damaged(link, nas_carrier(link, &pdu));
}

static void reopen(struct link **link)
{
    *link = link_new((*link)->phone, enbs[draw(ENBS)]);
}

static void say_anything(struct link **at)
{
    if (draw(2))
        reopen(at);
    struct link *link = *at;
    struct phone *sender = link->phone;
    sender->pdn_request.pti = SIM_PTI + draw(2);
    nas_set(&sender->pdn_request, esm_information_transfer, draw(2));
    if (draw(20) == 0)
        sender->guti.gummei.mme_code++; /* it has been to another network */
    unsigned choice = draw(12);
    if (choice < 3)
        say(link, attach_request(sender));
    else if (choice < 5 && sender->has_security)
        send_pdu(link, service_request(sender));
    else if (choice < 7 && sender->has_guti)
        say(link, tau_request(sender, draw(16)));
    else if (choice <= 7)
        say(link, detach_request(sender, draw(16)));
    else if (choice == 8)
        say(link, draw(2) ? attach_complete() : security_mode_complete());
    else if (choice == 9)
        say(link, draw(2) ? synch_failure(sender, 1) : identity_response(sender));
    else if (choice == 10)
        send_damaged(link, context_setup_response(link));
    else
        send_damaged(link, with_cause(ue_message(link, draw(2) ? S1AP_UE_CONTEXT_RELEASE_REQUEST
                                                               : S1AP_ERROR_INDICATION),
                                      draw(20)));
}

/* Unlike read_nas(), this accepts anything: damage may have turned the phone into another. */
static void answer_nas(struct link *link, struct span pdu)
{
    struct phone *reader = link->phone;
    struct nas_header header;
    struct nas_message message;
    struct nas_identity identity;
    uint8_t copy[SIM_MAX_NAS];
    assert_int_equal(
        nas_parse_header((struct span){memcpy(copy, pdu.data, pdu.len), pdu.len}, &header), NAS_OK);
    link->secured = header.type != NAS_HEADER_PLAIN;
    if (nas_header_is_ciphered(&header))
        nas_security_verify(sim.crypto, &reader->security, LINK_DOWNLINK, copy, pdu.len, NULL);
    if (nas_decode(header.inner, NAS_DOWNLINK, &message) != NAS_OK)
        return;
    if (message.type == NAS_IDENTITY_REQUEST) {
        say(link, identity_response(reader));
    } else if (message.type == NAS_AUTHENTICATION_REQUEST) {
        aka_verify_autn(sim.crypto, &hss.credentials, message.rand.data, message.autn.data,
                        link->enb->tai.plmn, &reader->aka);
        say(link, authentication_response(reader));
    } else if (message.type == NAS_SECURITY_MODE_COMMAND) {
        nas_security_init(&reader->security, reader->aka.kasme, message.ksi, EEA2, EIA2);
        reader->has_security = true;
        say(link, security_mode_complete());
    } else if (message.type == NAS_ESM_INFORMATION_REQUEST) {
        say(link, esm_message(NAS_ESM_INFORMATION_RESPONSE, 0, message.pti));
    } else if (nas_eps_identity_decode(nas_get(&message, guti), &identity)) {
        reader->guti = identity.guti;
        reader->has_guti = true;
        say(link, attach_complete());
    }
}

static void answer(struct link *link)
{
    link->mme_ue_id = 0; /* a damaged id may have opened a second connection for this link */
    const struct s1ap_message *message = next_s1ap(link);
    if (!message)
        return;
    if (message->type == S1AP_DOWNLINK_NAS_TRANSPORT) {
        answer_nas(link, message->nas_pdu);
    } else if (message->type == S1AP_INITIAL_CONTEXT_SETUP_REQUEST) {
        send_damaged(link, context_setup_response(link));
        send_radio_capability(link, 2 + draw(2000));
        if (message->erabs.items[0].nas_pdu.len > 0)
            answer_nas(link, message->erabs.items[0].nas_pdu);
    } else if (message->type == S1AP_UE_CONTEXT_RELEASE_COMMAND) {
        send_damaged(link, ue_message(link, S1AP_UE_CONTEXT_RELEASE_COMPLETE));
    }
}

static void disturb(void)
{
    struct peer *peer = draw(2) ? &hss.peer : &gateway.peer;
    unsigned choice = draw(12);
    if (choice == 0) {
        peer->hold[draw(2)] = true;
    } else if (choice == 1) {
        sim.hold_posts = true;
    } else if (choice == 2) {
        advance(draw(12000));
    } else if (choice == 3) {
        discard_downlink();
        enb_set_up(enbs[draw(ENBS)]);
    } else {
        peers_recover();
        resume_posts();
    }
}

/* Damage can register IMSIs that no phone has, so the table says who must detach. */
static void detach_whoever_is_registered(void)
{
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        const struct ue *ue;
        for (unsigned slot = 0; (ue = table_next(sim.tables, TABLE_UES, shard, &slot));) {
            assert_true(ue->registered);
            *phone = (struct phone){
                .guti = ue->guti, .has_guti = true, .has_security = true, .security = ue->security};
            open_with(phone, detach_request(phone, NAS_DETACH_EPS));
        }
    }
}

static void disorder_leaves_nothing_behind(void **state)
{
    draws = (uint64_t)sim.worker_count << 32;
    for (unsigned i = 0; i < ENBS; i++)
        enbs[i] = enb_ready();
    for (unsigned i = 0; i < PHONES; i++)
        links[i] = link_new(phone_new(), enbs[0]);
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct link **link = &links[draw(PHONES)];
        uint32_t id = (*link)->mme_ue_id;
        if (draw(20) == 0) {
            disturb();
        } else if (draw(5) == 0) {
            say_anything(link);
        } else {
            answer(*link);
            (*link)->mme_ue_id = (*link)->mme_ue_id ? (*link)->mme_ue_id : id;
        }
    }
    peers_recover();
    resume_posts();
    time_out();
    assert_true(counted(attach_completes) > 20 && counted(service_accepts) > 5);
    assert_true(counted(connections_handed_on) > 5 && counted(tau_accepts) > 5);
    detach_whoever_is_registered();
    discard_downlink();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(disorder_leaves_nothing_behind),
    };
    return SIM_RUN(tests);
}
