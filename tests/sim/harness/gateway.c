#include "tests/sim/harness/peers.h"

#define FIRST_SGW_ADDRESS 0xc0000264
#define FIRST_UE_ADDRESS 0x0a2d0001
#define FORWARDING_TEID 0x80000000U

#define SESSIONS_END (gateway.sessions + GATEWAY_MAX_SESSIONS)

struct scripted_gateway gateway;

static struct ip_addr sgw_address(unsigned sgw)
{
    return ip_from_v4(FIRST_SGW_ADDRESS + sgw);
}

static unsigned sgw_for(const struct gateway_location *location)
{
    return location->tai.tac == gateway.second_sgw_tac;
}

struct fteid sgw_tunnel(const struct session *session, unsigned ebi)
{
    return (struct fteid){session->sgw_teid | (ebi - EBI_FIRST) << 24, sgw_address(session->sgw)};
}

struct session *find_bearer(imsi_t imsi, unsigned ebi)
{
    struct session *found = NULL;
    for (struct session *at = gateway.sessions; at < SESSIONS_END; at++) {
        if (at->imsi == imsi && at->bearers & ebi_bit(ebi) &&
            (!found || at->sgw_teid > found->sgw_teid))
            found = at;
    }
    return found;
}

static struct session *required(struct session *session)
{
    assert_non_null(session);
    return session;
}

struct session *session_of(imsi_t imsi)
{
    return required(find_bearer(imsi, EBI_FIRST));
}

uint32_t downlink_teid(imsi_t imsi, unsigned ebi)
{
    return required(find_bearer(imsi, ebi))->enb_teids[ebi];
}

/* An EBI of 0 matches any, and a TEID of 0 a free slot. */
static struct session *find_session(uint32_t sgw_teid, unsigned ebi)
{
    for (struct session *at = gateway.sessions; at < SESSIONS_END; at++) {
        if (at->sgw_teid == sgw_teid && (!ebi || at->ebi == ebi))
            return at;
    }
    return NULL;
}

void gateway_forget(struct session *session)
{
    *session = (struct session){0};
    gateway.session_count--;
}

static struct parcel *send_to(unsigned worker, const struct gateway_message *message)
{
    struct parcel *parcel =
        peer_queue(&gateway.peer, worker, message->procedure, gateway_message_size(message));
    gateway_message_pack(message, parcel->bytes);
    return parcel;
}

void gateway_restarts(unsigned sgw)
{
    for (struct session *at = gateway.sessions; at < SESSIONS_END; at++) {
        if (at->imsi && at->sgw == sgw)
            gateway_forget(at);
    }
    struct gateway_message notice = {.procedure = GATEWAY_RESTART_COUNTER,
                                     .sgw.addr = sgw_address(sgw),
                                     .has_restart_counter = true,
                                     .restart_counter = ++gateway.restart_counters[sgw]};
    for (unsigned i = 0; i < sim.worker_count; i++)
        send_to(i, &notice);
    settle();
}

struct gateway_bearer voice_bearer(const struct session *session)
{
    /* One filter, for UDP in both directions (TS 24.008 10.5.6.12). */
    static const uint8_t tft[] = {0x21, 0x31, 0x10, 0x02, 0x30, 0x11};
    return (struct gateway_bearer){
        .qos = {1, 2},
        .gbr = {{128000, 128000}, {64000, 64000}},
        .sgw_s1u = sgw_tunnel(session, EBI_LAST + 1),
        .tft = {tft, sizeof tft},
    };
}

static void ask(const struct session *session, struct gateway_message request)
{
    request.token = peer_token(&gateway.peer);
    request.mme_teid = session->mme_teid;
    struct parcel *sent = send_to(owner_of(shard_of(session->mme_teid)), &request);
    peer_awaits(&gateway.peer, sent);
}

void gateway_asks(const struct session *session, struct gateway_message request)
{
    ask(session, request);
    settle();
}

static void take_tunnels(struct session *session, const struct gateway_message *message)
{
    for (unsigned i = 0; i < message->bearer_count; i++) {
        assert_true(ebi_bit(message->bearers[i].ebi));
        session->enb_teids[message->bearers[i].ebi] = message->bearers[i].enb_s1u.teid;
    }
}

static enum gateway_result make_session(const struct gateway_message *request,
                                        struct gateway_reply *reply)
{
    const struct session *known = request->sgw.teid ? find_session(request->sgw.teid, 0) : NULL;
    if (request->sgw.teid && !known)
        return GATEWAY_CONTEXT_NOT_FOUND;
    struct session made = {request->imsi, known ? known->sgw : sgw_for(&request->location),
                           known ? known->sgw_teid : gateway.peer.requests[GATEWAY_CREATE_SESSION],
                           request->mme_teid, request->ebi};
    take_tunnels(&made, request);
    for (unsigned i = 0; i < request->bearer_count; i++) {
        made.bearers |= ebi_bit(request->bearers[i].ebi);
        reply->bearers[i] = request->bearers[i];
        reply->bearers[i].sgw_s1u = sgw_tunnel(&made, request->bearers[i].ebi);
    }
    /* TS 29.274 7.2.1 */
    struct session *replaced = find_session(made.sgw_teid, made.ebi);
    gateway.session_count += !replaced;
    *required(replaced ? replaced : find_session(0, 0)) = made;

    reply->session = *request->session;
    store_be32(reply->session.address.ipv4, FIRST_UE_ADDRESS + made.sgw_teid);
    reply->session.address.ipv6[15] = 1;
    reply->message.session = &reply->session;
    reply->message.bearer_count = request->bearer_count;
    reply->message.sgw = sgw_tunnel(&made, EBI_FIRST);
    reply->message.pco = gateway.pco;
    reply->message.pco_is_extended = request->pco_is_extended;
    reply->message.has_restart_counter = true;
    reply->message.restart_counter = gateway.restart_counters[made.sgw];
    return GATEWAY_ACCEPTED;
}

/* A command is granted by the bearer procedure that it asks for. */
static void obey(const struct session *session, const struct gateway_message *command)
{
    struct gateway_bearer voice = voice_bearer(session);
    struct gateway_message request = {.procedure = GATEWAY_UPDATE_BEARER,
                                      .pti = command->pti,
                                      .ambr = command->ambr,
                                      .bearer_count = command->bearer_count,
                                      .bearers = command->bearers};
    if (command->procedure == GATEWAY_DELETE_BEARER_COMMAND) {
        request.procedure = GATEWAY_DELETE_BEARER;
    } else if (command->bearers[0].ebi == 0) {
        request.procedure = GATEWAY_CREATE_BEARER;
        request.ebi = session->ebi;
        request.bearers = &voice;
    }
    ask(session, request);
}

static void make_forwarding(const struct session *session, const struct gateway_message *request,
                            struct gateway_reply *reply)
{
    for (unsigned i = 0; i < request->bearer_count; i++) {
        reply->bearers[i].ebi = request->bearers[i].ebi;
        reply->bearers[i].dl_forwarding = sgw_tunnel(session, request->bearers[i].ebi);
        reply->bearers[i].dl_forwarding.teid |= FORWARDING_TEID;
    }
    reply->message.bearer_count = request->bearer_count;
}

static bool is_command(const struct gateway_message *request)
{
    return request->procedure >= GATEWAY_DELETE_BEARER_COMMAND;
}

static enum gateway_result change_session(const struct gateway_message *request,
                                          struct gateway_reply *reply)
{
    assert_int_not_equal(request->sgw.teid, 0);
    struct session *session = find_session(request->sgw.teid, request->ebi);
    if (!session)
        return GATEWAY_CONTEXT_NOT_FOUND;
    assert_int_equal(session->imsi, request->imsi);
    assert_true(ip_equal(&request->sgw.addr, (struct ip_addr[]){sgw_address(session->sgw)}));
    if (request->procedure == GATEWAY_DELETE_SESSION)
        gateway_forget(session);
    else if (request->procedure == GATEWAY_MODIFY_BEARER)
        take_tunnels(session, request);
    else if (request->procedure == GATEWAY_CREATE_FORWARDING)
        make_forwarding(session, request, reply);
    else if (is_command(request))
        obey(session, request);
    for (struct session *at = gateway.sessions; at < SESSIONS_END; at++) {
        if (at->sgw_teid != request->sgw.teid)
            continue;
        if (request->procedure == GATEWAY_RELEASE_ACCESS_BEARERS)
            memset(at->enb_teids, 0, sizeof at->enb_teids);
        at->forwarding = request->procedure == GATEWAY_CREATE_FORWARDING ||
                         (at->forwarding && request->procedure != GATEWAY_DELETE_FORWARDING);
    }
    return GATEWAY_ACCEPTED;
}

static void serve(unsigned worker, const struct gateway_message *request)
{
    struct gateway_reply reply = {{request->token, request->imsi, request->procedure, true,
                                   gateway.peer.result[request->procedure], request->mme_teid,
                                   .sgw = request->sgw, .ebi = request->ebi, .pti = request->pti}};
    reply.message.bearers = reply.bearers;
    if (reply.message.result == GATEWAY_ACCEPTED)
        reply.message.result = request->procedure == GATEWAY_CREATE_SESSION
                                   ? make_session(request, &reply)
                                   : change_session(request, &reply);
    if (gateway.alter)
        gateway.alter(&reply);
    bool granted = is_command(request) && reply.message.result == GATEWAY_ACCEPTED;
    if (!granted && request->procedure != GATEWAY_PAGING_FAILED)
        send_to(worker, &reply.message);
}

static void take_result(struct session *session, const struct gateway_message *answer)
{
    bool creates = answer->procedure == GATEWAY_CREATE_BEARER;
    if (creates ? session->ebi != answer->ebi : answer->procedure != GATEWAY_DELETE_BEARER)
        return;
    for (unsigned i = 0; i < answer->bearer_count; i++) {
        const struct gateway_bearer *bearer = &answer->bearers[i];
        if (!creates) {
            session->bearers &= ~ebi_bit(bearer->ebi);
        } else if (bearer->result == GATEWAY_ACCEPTED) {
            assert_true(ebi_bit(bearer->ebi) && bearer->enb_s1u.addr.family);
            session->bearers |= ebi_bit(bearer->ebi);
            session->enb_teids[bearer->ebi] = bearer->enb_s1u.teid;
        }
    }
    if (!creates && answer->bearer_count == 0 && session->ebi == answer->ebi)
        gateway_forget(session);
}

static void take_answer(const struct gateway_message *answer)
{
    struct parcel *parcel = peer_answered(&gateway.peer, answer->token);
    const struct gateway_message *request = gateway_message_unpack(parcel->bytes);
    assert_int_equal(answer->procedure, request->procedure);
    assert_int_equal(answer->mme_teid, request->mme_teid);
    assert_int_equal(answer->ebi, request->ebi);
    assert_int_equal(answer->bearer_count, request->bearer_count);
    free(parcel);
    for (struct session *at = gateway.sessions; at < SESSIONS_END; at++) {
        if (at->mme_teid == answer->mme_teid && answer->result == GATEWAY_ACCEPTED)
            take_result(at, answer);
    }
}

static bool submit(struct gateway_channel *channel, const struct gateway_message *message)
{
    static _Alignas(8) uint8_t copies[PEER_PROCEDURES][(GATEWAY_MESSAGE_MAX_SIZE | 7) + 1];
    if (gateway.peer.full)
        return false;
    gateway_message_pack(message, copies[message->procedure]);
    gateway.last[message->procedure] = *gateway_message_unpack(copies[message->procedure]);
    if (message->is_answer) {
        gateway.peer.answers[message->procedure]++;
        take_answer(message);
    } else {
        gateway.peer.requests[message->procedure]++;
        serve(channel - gateway.channels, message);
    }
    return true;
}

static unsigned hand_over(struct gateway_channel *channel, unsigned limit, gateway_handler *handler,
                          void *context)
{
    struct parcel *parcel = queue_take(&gateway.peer.ready[channel - gateway.channels]);
    if (!parcel)
        return 0;
    handler(context, gateway_message_unpack(parcel->bytes));
    free(parcel);
    return 1;
}

static unsigned room(const struct gateway_channel *channel)
{
    return gateway.peer.full ? 0 : GATEWAY_MAX_SESSIONS;
}

static bool prefers_other(const struct gateway_channel *channel, const struct ip_addr *sgw,
                          const struct gateway_location *location)
{
    struct ip_addr preferred = sgw_address(sgw_for(location));
    return !ip_equal(sgw, &preferred);
}

void gateway_reset(void)
{
    gateway = (struct scripted_gateway){0};
    for (unsigned i = 0; i < SIM_MAX_WORKERS; i++)
        gateway.channels[i] = (struct gateway_channel){submit, hand_over, room, prefers_other};
}
