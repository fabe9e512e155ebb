#include "tests/sim/harness/peers.h"

#define SQN_STEP 32
#define GATEWAY_ADDRESS 0xc0000264
#define FIRST_UE_ADDRESS 0x0a2d0001

struct scripted_hss hss;
struct scripted_gateway gateway;

static void queue_answer(struct peer *peer, unsigned worker, unsigned procedure, struct span answer)
{
    peer->requests[procedure]++;
    struct parcel **queue = peer->hold[procedure] ? &peer->held : &peer->ready[worker];
    queue_add(queue, answer)->input.shard = (uint16_t)worker;
}

void deliver(struct peer *peer, unsigned index)
{
    struct parcel **at = &peer->held;
    for (; *at && index > 0; index--)
        at = &(*at)->next;
    struct parcel *parcel = queue_take(at);
    if (!parcel) {
        fail_msg("no such answer is held");
        return;
    }
    queue_add(&peer->ready[parcel->input.shard], parcel_body(parcel));
    free(parcel);
    settle();
}

static bool hss_submit(struct hss_channel *channel, const struct hss_request *request)
{
    if (hss.peer.full)
        return false;
    hss.last[request->procedure] = *request;
    struct hss_answer answer = {request->token, request->procedure,
                                hss.peer.result[request->procedure]};
    if (request->resynchronise &&
        !aka_verify_auts(sim.crypto, &hss.credentials, request->rand, request->auts, &hss.sqn))
        answer.result = HSS_UNAVAILABLE;
    if (request->procedure == HSS_AUTHENTICATION_INFO)
        aka_make_vector(sim.crypto, &hss.credentials, 0, hss.sqn += SQN_STEP, request->visited_plmn,
                        &answer.vector);
    else
        answer.subscription = hss.subscription;
    if (hss.alter)
        hss.alter(&answer);
    queue_answer(&hss.peer, channel - hss.channels, request->procedure,
                 (struct span){(const uint8_t *)&answer, sizeof answer});
    return true;
}

static bool take_answer(struct parcel **queue, void *answer)
{
    struct parcel *parcel = queue_take(queue);
    if (!parcel)
        return false;
    memcpy(answer, parcel->bytes, parcel->len);
    free(parcel);
    return true;
}

static unsigned hss_poll(struct hss_channel *channel, unsigned limit, hss_answer_handler *handler,
                         void *context)
{
    struct hss_answer answer;
    unsigned count = 0;
    for (; count < limit && take_answer(&hss.peer.ready[channel - hss.channels], &answer); count++)
        handler(context, &answer);
    return count;
}

/* An SGW TEID of 0 matches any. */
static struct session *find_session(imsi_t imsi, uint32_t sgw_teid)
{
    for (struct session *at = gateway.sessions; at < gateway.sessions + GATEWAY_MAX_SESSIONS; at++)
        if (at->imsi == imsi && (!sgw_teid || at->sgw_teid == sgw_teid))
            return at;
    return NULL;
}

struct session *session_of(imsi_t imsi)
{
    struct session *session = find_session(imsi, 0);
    assert_non_null(session);
    return session;
}

void gateway_forget(struct session *session)
{
    *session = (struct session){0};
    gateway.session_count--;
}

static void create_session(const struct gateway_request *request, struct gateway_answer *answer)
{
    const struct gateway_create_session *create = &request->create;
    uint32_t teid = gateway.peer.requests[GATEWAY_CREATE_SESSION] + 1;
    *session_of(0) = (struct session){request->imsi, teid, request->ebi};
    gateway.session_count++;
    memcpy(gateway.last_pco, create->pco.data, create->pco.len);
    gateway.last[GATEWAY_CREATE_SESSION].create.pco.data = gateway.last_pco;
    answer->pco = gateway.pco;
    answer->session = (struct gateway_session){
        teid, {teid, ip_from_v4(GATEWAY_ADDRESS)}, create->address, create->qos, create->ambr};
    store_be32(answer->session.address.ipv4, FIRST_UE_ADDRESS + teid);
    answer->session.address.ipv6[15] = 1;
}

static enum gateway_result change_session(const struct gateway_request *request)
{
    assert_int_not_equal(request->sgw_teid, 0);
    struct session *session = find_session(request->imsi, request->sgw_teid);
    if (!session)
        return GATEWAY_CONTEXT_NOT_FOUND;
    if (request->procedure == GATEWAY_DELETE_SESSION)
        gateway_forget(session);
    else
        session->enb_teid = request->procedure == GATEWAY_MODIFY_BEARER ? request->enb_s1u.teid : 0;
    return GATEWAY_ACCEPTED;
}

static bool gateway_submit(struct gateway_channel *channel, const struct gateway_request *request)
{
    if (gateway.peer.full)
        return false;
    gateway.last[request->procedure] = *request;
    struct gateway_answer answer = {request->token, request->imsi, request->procedure,
                                    gateway.peer.result[request->procedure], request->ebi};
    if (answer.result == GATEWAY_ACCEPTED && request->procedure == GATEWAY_CREATE_SESSION)
        create_session(request, &answer);
    else if (answer.result == GATEWAY_ACCEPTED)
        answer.result = change_session(request);
    if (gateway.alter)
        gateway.alter(&answer);
    queue_answer(&gateway.peer, channel - gateway.channels, request->procedure,
                 (struct span){(const uint8_t *)&answer, sizeof answer});
    return true;
}

static unsigned gateway_poll(struct gateway_channel *channel, unsigned limit,
                             gateway_answer_handler *handler, void *context)
{
    struct parcel **queue = &gateway.peer.ready[channel - gateway.channels];
    struct gateway_answer answer;
    unsigned count = 0;
    for (; count < limit && take_answer(queue, &answer); count++)
        handler(context, &answer);
    return count;
}

static unsigned gateway_room(const struct gateway_channel *channel)
{
    return gateway.peer.full ? 0 : GATEWAY_MAX_SESSIONS;
}

void peers_reset(void)
{
    queue_clear(&hss.peer.held);
    queue_clear(&gateway.peer.held);
    hss = (struct scripted_hss){.credentials = {.k = {1, 2, 3}, .opc = {4, 5, 6}}};
    gateway = (struct scripted_gateway){0};
    for (unsigned i = 0; i < SIM_MAX_WORKERS; i++) {
        hss.channels[i] = (struct hss_channel){hss_submit, hss_poll};
        gateway.channels[i] = (struct gateway_channel){gateway_submit, gateway_poll, gateway_room};
    }
    hss.subscription = (struct subscription){
        .ambr = {50000000, 100000000},
        .profile_count = 2,
        .profiles = {{{8, "internet"}, PDN_IPV4, {9, 8}, {64000000, 64000000}},
                     {{3, "ims"}, PDN_IPV4V6, {5, 2}, {1000000, 1000000}}},
    };
}

static void recover(struct peer *peer)
{
    peer->full = false;
    memset(peer->hold, 0, sizeof peer->hold);
    memset(peer->result, 0, sizeof peer->result);
    while (peer->held)
        deliver(peer, 0);
}

void peers_recover(void)
{
    hss.alter = NULL;
    gateway.alter = NULL;
    recover(&gateway.peer);
    recover(&hss.peer);
}
