/*
 * Every procedure in any order, with messages lost, late and damaged. The sanitizers, the tables
 * and the peers are the judges. FASTMME_SIM_SEED chooses another walk than the usual one.
 */
#include "lib/base/log.h"
#include "tests/sim/harness/walk.h"

#define ROUNDS 12000
#define A_DAY_MS (24 * 3600 * 1000)

static struct link *reopen(const struct link *link)
{
    struct link *opened = link_new(link->phone, walk.enbs[draw(WALK_ENBS)]);
    move_to(opened);
    return opened;
}

static unsigned any_ebi(const struct link *link)
{
    return (unsigned)__builtin_ctz(some_of(link->erabs & draw(UINT16_MAX)));
}

static void update(struct link *link)
{
    uint8_t status[NAS_BEARER_STATUS_SIZE];
    struct nas_message *request = tau_request(link->phone, draw(16));
    if (draw(3) == 0)
        nas_set(request, bearer_status, nas_bearer_status_encode(some_of(link->erabs), status));
    say(link, request);
}

static void manage_mobility(struct link *link)
{
    struct phone *sender = link->phone;
    unsigned choice = ue_by_imsi(sim.tables, sender->imsi) ? draw(16) : 0;
    link = draw(choice ? 2 : 8) ? reopen(link) : link;
    nas_set(&sender->pdn_request, esm_information_transfer, draw(4) == 0);
    if (draw(40) == 0)
        sender->guti.gummei.mme_code++; /* it has been to another network */
    if (choice == 0)
        say(link, attach_request(sender));
    else if (choice == 1)
        say(link, detach_request(sender, draw(16)));
    else if (choice == 2)
        say(link, draw(2) ? attach_complete() : security_mode_complete());
    else if (choice == 3)
        say(link, draw(2) ? synch_failure(sender, 1) : identity_response(sender));
    else if (choice < 9 && sender->has_guti)
        update(link);
    else if (sender->has_security)
        send_pdu(link, service_request(sender));
}

static void manage_sessions(struct link *link)
{
    static const uint8_t ims[] = {3, 'i', 'm', 's'};
    static const uint8_t filter[] = {0xa1, 0x01};
    static const uint8_t types[] = {
        NAS_PDN_CONNECTIVITY_REQUEST, NAS_PDN_CONNECTIVITY_REQUEST, NAS_PDN_DISCONNECT_REQUEST,
        NAS_BEARER_RESOURCE_ALLOCATION_REQUEST, NAS_BEARER_RESOURCE_MODIFICATION_REQUEST};
    struct nas_message *request = esm_message(types[draw(sizeof types)], 0, 1 + draw(4));
    nas_set(request, request_type, NAS_REQUEST_INITIAL);
    nas_set(request, pdn_type, 1 + draw(3));
    nas_set(request, linked_ebi, any_ebi(link));
    nas_set_bytes(request, tft, filter, sizeof filter);
    nas_set_bytes(request, eps_qos, ims, 1);
    if (draw(4) > 0)
        nas_set_bytes(request, apn, ims, sizeof ims);
    say(link, request);
}

static void hand_over(struct link *link)
{
    unsigned to = draw(WALK_ENBS);
    if (draw(2)) {
        walk.arriving[to] = link;
        send_damaged(link, handover_required(link, walk.enbs[to]));
        return;
    }
    struct link *target = link_at(link, walk.enbs[to]);
    target->erabs = some_of(link->erabs);
    move_to(target);
    send_damaged(target, path_switch_request(link, target));
}

static void act_as_enb(struct link *link)
{
    static const enum s1ap_type types[] = {S1AP_UE_CONTEXT_RELEASE_REQUEST,
                                           S1AP_UE_CONTEXT_RELEASE_REQUEST,
                                           S1AP_ERROR_INDICATION,
                                           S1AP_HANDOVER_CANCEL,
                                           S1AP_HANDOVER_NOTIFY,
                                           S1AP_ERAB_RELEASE_INDICATION,
                                           S1AP_ERAB_MODIFICATION_INDICATION,
                                           S1AP_INITIAL_CONTEXT_SETUP_RESPONSE,
                                           S1AP_ERAB_SETUP_RESPONSE,
                                           S1AP_RESET};
    struct s1ap_message *message =
        erab_message(link, types[draw(ARRAY_SIZE(types))], some_of(link->erabs));
    S1AP_ADD_ERAB(message, released_erabs, (uint8_t)any_ebi(link));
    if (message->type == S1AP_RESET) {
        S1AP_PUT(message, connections)->count = draw(8) > 0;
        message->connections.items[0] =
            (struct s1ap_connection){draw(2), true, link->mme_ue_id, link->enb_ue_id};
    }
    send_damaged(link, with_cause(message, draw(24)));
}

static void act_as_gateway(struct link *link)
{
    unsigned ebi = any_ebi(link);
    const struct session *session = find_bearer(link->phone->imsi, ebi);
    if (!session)
        return;
    struct gateway_bearer bearers[] = {voice_bearer(session), voice_bearer(session)};
    struct gateway_message request = {.procedure = GATEWAY_CREATE_BEARER + draw(4),
                                      .error_indication = draw(4) == 0,
                                      .bearers = bearers};
    if (request.procedure == GATEWAY_DELETE_BEARER && draw(2)) {
        ask_to_delete(link->phone, ebi);
        return;
    }
    if (request.procedure == GATEWAY_UPDATE_BEARER) {
        bearers[0].ebi = (uint8_t)ebi;
        bearers[0].qos.qci = (uint8_t)draw(10);
        bearers[1].ebi = (uint8_t)any_ebi(link);
        request.ambr.downlink = draw(3) * UINT64_C(1000000);
    } else if (request.procedure != GATEWAY_DOWNLINK_DATA) {
        request.procedure = GATEWAY_CREATE_BEARER;
        request.ebi = session->ebi;
    }
    request.bearer_count = request.procedure == GATEWAY_DOWNLINK_DATA ? 0 : 1 + draw(2);
    gateway_asks(session, request);
}

static void act_as_hss(struct link *link)
{
    const uint8_t context_id[] = {0, 0, 0, 1 + draw(2)};
    struct subscription change = hss.subscription;
    change.ambr.downlink = change.profiles[0].ambr.downlink = draw(3) * UINT64_C(1000000);
    hss_asks((struct hss_message){.imsi = link->phone->imsi,
                                  .procedure = HSS_CANCEL_LOCATION + draw(4),
                                  .cancellation = (uint8_t)draw(3),
                                  .withdrawn = {context_id, sizeof context_id},
                                  .subscription = &change});
}

static void disturb(void)
{
    /* A session that a gateway refuses to delete would stay there, through no fault of ours. */
    static const uint8_t refusable[] = {GATEWAY_CREATE_SESSION, GATEWAY_MODIFY_BEARER,
                                        GATEWAY_CREATE_FORWARDING, GATEWAY_DELETE_BEARER_COMMAND};
    unsigned choice = draw(40);
    if (choice < 2)
        hss.peer.hold[draw(HSS_RESET)] = true;
    else if (choice < 12)
        gateway.peer.hold[draw(2) ? draw(2) : draw(GATEWAY_RESTART_COUNTER + 1)] = true;
    else if (choice < 14)
        gateway.peer.result[refusable[draw(sizeof refusable)]] = GATEWAY_UNAVAILABLE;
    else if (choice == 14)
        sim.hold_posts = true;
    else if (choice < 22)
        advance(draw(2) ? draw(12000) : 400);
    else if (choice == 22 && draw(2))
        gateway_restarts(draw(SGW_COUNT));
    else if (choice == 23)
        enb_lose(walk.enbs[draw(WALK_ENBS)]);
    else
        peers_recover();
    for (unsigned i = 0; choice > 28 && i < WALK_ENBS; i++)
        if (front_enb_count(sim.front) <= WALK_ENBS)
            send_s1ap(walk.enbs[i], s1_setup_request(walk.enbs[i]));
    if (choice > 23)
        resume_posts();
}

static void take_a_step(void)
{
    static void (*const actions[])(struct link *) = {
        manage_mobility, manage_mobility, manage_mobility, manage_sessions, manage_sessions,
        manage_sessions, hand_over,       hand_over,       act_as_enb,      act_as_gateway,
        act_as_gateway,  act_as_gateway,  act_as_gateway};
    struct link *link = walk.links[draw(WALK_PHONES)];
    unsigned choice = draw(200);
    queue_clear(&enb->inbox);
    if (choice < 6)
        disturb();
    else if (choice == 6)
        act_as_hss(link);
    else if (choice < 50)
        actions[draw(ARRAY_SIZE(actions))](link);
    else
        react(walk.enbs[draw(WALK_ENBS)]);
}

static void disorder_leaves_nothing_behind(void **state)
{
    const char *seed = getenv("FASTMME_SIM_SEED");
    walk = (struct walk){.draws = mix64(seed ? strtoul(seed, NULL, 10) : 0) +
                                  ((uint64_t)sim.worker_count << 32),
                         .damage_one_in = 256 / (sim.worker_count * sim.worker_count)};
    if (!getenv("FASTMME_SIM_LOG"))
        log_threshold = LOG_LEVEL_ERROR;
    gateway.second_sgw_tac = WALK_ENBS;
    for (unsigned i = 0; i < WALK_ENBS; i++)
        walk.enbs[i] = enb_in((uint16_t)(1 + i));
    for (unsigned i = 0; i < WALK_PHONES; i++)
        walk.links[i] = link_new(phone_new(), walk.enbs[0]);
    for (unsigned round = 0; round < ROUNDS; round++)
        take_a_step();
    peers_recover();
    resume_posts();
    time_out();
    assert_int_equal(in_use(TABLE_PROCEDURES) + in_use(TABLE_HANDOVERS), 0);
    /* Only a connection in service has no timer. */
    for (unsigned i = 0; i < WALK_ENBS; i++)
        enb_lose(walk.enbs[i]);
    time_out();
    advance(A_DAY_MS);
    advance(A_DAY_MS);
    discard_downlink();
    assert_true(counted(attach_completes) > 10 && counted(service_accepts) > 0);
    assert_true(counted(bearers_activated) > 0 && counted(path_switches) + counted(handovers) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(disorder_leaves_nothing_behind),
    };
    return SIM_RUN(tests);
}
