#include "drivers/gateway/embedded_gateway.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "drivers/gateway/addresses.h"
#include "drivers/gateway/pco_answer.h"

/* Only the worker that serves `imsi` uses the other fields; any other reads `imsi` and leaves. */
struct session {
    _Atomic imsi_t imsi; /* 0 when there is no session */
    imsi_t reserved_for; /* such a slot stays taken between its owner's sessions */
    uint32_t teid;       /* a generation that is never 0, then the slot; outlives the session */
    uint8_t ebi;         /* 0 in an adopted session, until a request names it */
    struct fteid enb_s1u;
};

enum gateway_counter {
    SESSIONS,
    CREATED,
    NO_ADDRESS,
    NOT_FOUND,
    REFUSED,
    QUEUE_FULL,
    COUNTER_COUNT
};

static const char *const counter_names[COUNTER_COUNT] = {
    [SESSIONS] = "sessions",           [CREATED] = "sessions_created", [NO_ADDRESS] = "no_address",
    [NOT_FOUND] = "context_not_found", [REFUSED] = "refused",          [QUEUE_FULL] = "queue_full",
};

/* A request takes effect when it is submitted. This much of the answer waits for `poll`. */
struct outcome {
    uint64_t token;
    imsi_t imsi;
    struct bit_rates ambr;
    struct bearer_qos qos;
    uint32_t teid; /* of a new session, or 0 */
    uint8_t ipv4[4];
    uint8_t procedure;
    uint8_t result;
    uint8_t ebi;
    uint8_t pco_len;
};

struct channel {
    alignas(CACHE_LINE) struct gateway_channel public;
    struct embedded_gateway *gateway;
    unsigned first; /* the oldest outcome in `queue` */
    unsigned queued;
    uint64_t counters[COUNTER_COUNT];
    struct address_run runs[GATEWAY_MAX_APNS];
    struct outcome queue[GATEWAY_QUEUE_LEN];
    uint8_t pcos[GATEWAY_QUEUE_LEN][PCO_MAX_LEN];
};

struct embedded_gateway {
    struct embedded_gateway_config config;
    struct session *sessions; /* by slot; a page costs memory from its first use */
    uint32_t slot_mask;
    struct channel *channels;
    unsigned channel_count;
    struct addresses addresses;
};

/* Sessions. */

static struct pool *find_pool(struct embedded_gateway *gateway, const struct apn *apn)
{
    for (unsigned i = 0; i < gateway->config.apn_count; i++) {
        if (apn_equal(apn, &gateway->config.apns[i].apn))
            return &gateway->addresses.pools[i];
    }
    return NULL;
}

/* A subscriber may take an address that is free, reserved for it, or its own already. */
static bool take_slot(struct embedded_gateway *gateway, uint32_t slot, imsi_t imsi)
{
    return slot != NO_SLOT &&
           (gateway->sessions[slot].reserved_for == imsi || gateway->sessions[slot].imsi == imsi ||
            addresses_take(&gateway->addresses, slot));
}

static uint32_t next_teid(const struct embedded_gateway *gateway, uint32_t slot)
{
    uint32_t generation = (gateway->sessions[slot].teid | gateway->slot_mask) + 1;
    return (generation ? generation : gateway->slot_mask + 1) | slot;
}

static void start_session(struct channel *channel, uint32_t teid, imsi_t imsi, uint8_t ebi)
{
    struct session *session = &channel->gateway->sessions[teid & channel->gateway->slot_mask];
    counter_add(&channel->counters[SESSIONS], session->imsi != imsi);
    session->teid = teid;
    session->ebi = ebi;
    session->enb_s1u = (struct fteid){0};
    atomic_store_explicit(&session->imsi, imsi, memory_order_release);
}

static enum gateway_result create_session(struct channel *channel,
                                          const struct gateway_request *request,
                                          struct outcome *outcome)
{
    struct embedded_gateway *gateway = channel->gateway;
    const struct gateway_create_session *create = &request->create;
    struct pool *pool = find_pool(gateway, &create->apn);
    if (!pool)
        return GATEWAY_UNKNOWN_APN;
    if (create->address.type != PDN_IPV4 && create->address.type != PDN_IPV4V6)
        return GATEWAY_PDN_TYPE_NOT_SUPPORTED;

    size_t apn = (size_t)(pool - gateway->addresses.pools);
    uint32_t address = load_be32(create->address.ipv4);
    uint32_t slot;
    if (address) {
        slot = addresses_find(&gateway->addresses, address, true);
        if (!take_slot(gateway, slot, request->imsi))
            return GATEWAY_NO_ADDRESS;
    } else {
        slot = addresses_take_any(&gateway->addresses, pool, &channel->runs[apn]);
        if (slot == NO_SLOT)
            return GATEWAY_NO_ADDRESS;
        address = pool_address(pool, slot);
        __builtin_prefetch(&gateway->sessions[slot + 2], 1);
    }

    outcome->teid = next_teid(gateway, slot);
    outcome->qos = create->qos;
    outcome->ambr = create->ambr;
    store_be32(outcome->ipv4, address);
    outcome->pco_len = pco_answer(create->pco, &gateway->config.apns[apn], outcome->ipv4,
                                  channel->pcos[outcome - channel->queue]);
    start_session(channel, outcome->teid, request->imsi, request->ebi);
    counter_add(&channel->counters[CREATED], 1);
    return GATEWAY_ACCEPTED;
}

static struct session *find_session(const struct embedded_gateway *gateway,
                                    const struct gateway_request *request)
{
    uint32_t slot = request->sgw_teid & gateway->slot_mask;
    if (slot >= gateway->addresses.slot_count)
        return NULL;
    struct session *session = &gateway->sessions[slot];
    if (session->imsi != request->imsi || session->teid != request->sgw_teid)
        return NULL;
    /* Release Access Bearers is about the whole UE, and names no bearer (TS 29.274 7.2.21). */
    bool any_bearer = request->procedure == GATEWAY_RELEASE_ACCESS_BEARERS || session->ebi == 0;
    return any_bearer || session->ebi == request->ebi ? session : NULL;
}

static enum gateway_result change_session(struct channel *channel,
                                          const struct gateway_request *request)
{
    struct embedded_gateway *gateway = channel->gateway;
    struct session *session = find_session(gateway, request);
    if (!session)
        return GATEWAY_CONTEXT_NOT_FOUND;

    if (request->procedure == GATEWAY_MODIFY_BEARER) {
        session->ebi = request->ebi;
        session->enb_s1u = request->enb_s1u;
    } else if (request->procedure == GATEWAY_RELEASE_ACCESS_BEARERS) {
        session->enb_s1u = (struct fteid){0};
    } else {
        atomic_store_explicit(&session->imsi, 0, memory_order_relaxed);
        counter_add(&channel->counters[SESSIONS], -UINT64_C(1));
        if (!session->reserved_for)
            addresses_release(&gateway->addresses, request->sgw_teid & gateway->slot_mask);
    }
    return GATEWAY_ACCEPTED;
}

/* Channels. */

static bool channel_submit(struct gateway_channel *public, const struct gateway_request *request)
{
    struct channel *channel = (struct channel *)public;
    if (channel->queued == GATEWAY_QUEUE_LEN) {
        counter_add(&channel->counters[QUEUE_FULL], 1);
        return false;
    }
    struct outcome *outcome =
        &channel->queue[(channel->first + channel->queued++) % GATEWAY_QUEUE_LEN];
    *outcome = (struct outcome){
        .token = request->token,
        .imsi = request->imsi,
        .procedure = request->procedure,
        .ebi = request->ebi,
    };
    if (!request->imsi)
        outcome->result = GATEWAY_CONTEXT_NOT_FOUND;
    else if (request->procedure == GATEWAY_CREATE_SESSION)
        outcome->result = create_session(channel, request, outcome);
    else
        outcome->result = change_session(channel, request);

    if (outcome->result == GATEWAY_NO_ADDRESS)
        counter_add(&channel->counters[NO_ADDRESS], 1);
    else if (outcome->result == GATEWAY_CONTEXT_NOT_FOUND)
        counter_add(&channel->counters[NOT_FOUND], 1);
    else if (outcome->result != GATEWAY_ACCEPTED)
        counter_add(&channel->counters[REFUSED], 1);
    return true;
}

static void set_tunnels(const struct embedded_gateway *gateway, uint32_t teid,
                        struct gateway_session *session)
{
    session->sgw_teid = teid;
    session->sgw_s1u = (struct fteid){teid, gateway->config.s1u_address};
}

/* Copies everything out, because the handler may submit into the place that this frees. */
static void pop_answer(struct channel *channel, struct gateway_answer *answer, uint8_t *pco)
{
    const struct outcome *outcome = &channel->queue[channel->first];
    answer->token = outcome->token;
    answer->imsi = outcome->imsi;
    answer->procedure = outcome->procedure;
    answer->result = outcome->result;
    answer->ebi = outcome->ebi;
    answer->pco = (struct span){0};
    if (outcome->pco_len > 0)
        answer->pco = (struct span){memcpy(pco, channel->pcos[channel->first], outcome->pco_len),
                                    outcome->pco_len};
    answer->session = (struct gateway_session){.qos = outcome->qos, .ambr = outcome->ambr};
    if (outcome->teid) {
        set_tunnels(channel->gateway, outcome->teid, &answer->session);
        answer->session.address.type = PDN_IPV4;
        memcpy(answer->session.address.ipv4, outcome->ipv4, sizeof outcome->ipv4);
    }
    /* An empty queue restarts at 0, which is in the cache. */
    channel->first = --channel->queued ? (channel->first + 1) % GATEWAY_QUEUE_LEN : 0;
}

static unsigned channel_poll(struct gateway_channel *public, unsigned limit,
                             gateway_answer_handler *handler, void *context)
{
    struct channel *channel = (struct channel *)public;
    unsigned count = 0;
    for (; count < limit && channel->queued > 0; count++) {
        struct gateway_answer answer;
        uint8_t pco[PCO_MAX_LEN];
        pop_answer(channel, &answer, pco);
        handler(context, &answer);
    }
    return count;
}

static unsigned channel_room(const struct gateway_channel *public)
{
    return GATEWAY_QUEUE_LEN - ((const struct channel *)public)->queued;
}

/* Setting up. */

bool embedded_gateway_check(const struct embedded_gateway_config *config, struct error *error)
{
    struct addresses addresses;
    return addresses_plan(&addresses, config, error);
}

/* With room for the prefetch beyond the last session. */
static size_t sessions_size(const struct embedded_gateway *gateway)
{
    return (gateway->addresses.slot_count + 2) * sizeof(struct session);
}

static bool allocate(struct embedded_gateway *gateway, unsigned channels)
{
    void *sessions = mmap(NULL, sessions_size(gateway), PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (sessions == MAP_FAILED)
        return false;
    gateway->sessions = sessions;
    gateway->slot_mask = UINT32_MAX >> __builtin_clz(gateway->addresses.slot_count - 1);

    gateway->channels = aligned_alloc(CACHE_LINE, channels * sizeof *gateway->channels);
    if (!gateway->channels)
        return false;
    gateway->channel_count = channels;
    for (unsigned i = 0; i < channels; i++) {
        struct channel *channel = memset(&gateway->channels[i], 0, sizeof *channel);
        channel->public = (struct gateway_channel){channel_submit, channel_poll, channel_room};
        channel->gateway = gateway;
    }
    return addresses_allocate(&gateway->addresses);
}

struct embedded_gateway *embedded_gateway_open(const struct embedded_gateway_config *config,
                                               unsigned channels, struct error *error)
{
    struct embedded_gateway plan = {.config = *config};
    if (!addresses_plan(&plan.addresses, config, error))
        return NULL;
    struct embedded_gateway *gateway = aligned_alloc(CACHE_LINE, sizeof *gateway);
    if (gateway && allocate(memcpy(gateway, &plan, sizeof plan), channels))
        return gateway;
    error_set(error, "not enough memory for the embedded gateway; use smaller pools");
    embedded_gateway_close(gateway);
    return NULL;
}

void embedded_gateway_close(struct embedded_gateway *gateway)
{
    if (!gateway)
        return;
    if (gateway->sessions)
        munmap(gateway->sessions, sessions_size(gateway));
    addresses_free(&gateway->addresses);
    free(gateway->channels);
    free(gateway);
}

bool embedded_gateway_reserve(struct embedded_gateway *gateway, imsi_t imsi, const uint8_t ipv4[4],
                              struct error *error)
{
    uint32_t slot = addresses_find(&gateway->addresses, load_be32(ipv4), true);
    if (take_slot(gateway, slot, imsi)) {
        gateway->sessions[slot].reserved_for = imsi;
        return true;
    }
    struct ip_addr addr = ip_from_v4(load_be32(ipv4));
    char text[IP_TEXT_SIZE];
    ip_format(&addr, text);
    if (slot == NO_SLOT)
        return error_set(error, "static address %s: at most %u may lie outside the pools", text,
                         GATEWAY_MAX_OUTSIDE);
    const struct session *session = &gateway->sessions[slot];
    return error_set(error, "static address %s is %s; choose another", text,
                     session->reserved_for || session->imsi
                         ? "another subscriber's"
                         : "its pool's network, gateway or broadcast address");
}

bool embedded_gateway_adopt(struct embedded_gateway *gateway, imsi_t imsi, const struct apn *apn,
                            struct gateway_session *session)
{
    const struct pool *pool = find_pool(gateway, apn);
    uint32_t address = load_be32(session->address.ipv4);
    uint32_t slot = addresses_find(&gateway->addresses, address, false);
    if (!imsi || !pool || session->address.type != PDN_IPV4 || slot == NO_SLOT)
        return false;
    bool fits = pool_contains(pool, address) || gateway->sessions[slot].reserved_for == imsi;
    if (!fits || gateway->sessions[slot].imsi || !take_slot(gateway, slot, imsi))
        return false;

    /* With unchanged pools, the TEID stays. */
    uint32_t teid = session->sgw_teid;
    if ((teid & gateway->slot_mask) != slot || teid == slot)
        teid = next_teid(gateway, slot);
    start_session(&gateway->channels[0], teid, imsi, 0);
    set_tunnels(gateway, teid, session);
    return true;
}

struct gateway_channel *embedded_gateway_channel(struct embedded_gateway *gateway, unsigned index)
{
    return &gateway->channels[index].public;
}

bool embedded_gateway_downlink(const struct embedded_gateway *gateway, imsi_t imsi,
                               uint32_t sgw_teid, uint8_t ebi, struct fteid *enb_s1u)
{
    struct gateway_request request = {.imsi = imsi, .sgw_teid = sgw_teid, .ebi = ebi};
    const struct session *session = find_session(gateway, &request);
    if (session)
        *enb_s1u = session->enb_s1u;
    return session && enb_s1u->addr.family != IP_NONE;
}

void embedded_gateway_counters(const struct embedded_gateway *gateway, counter_visitor *visit,
                               void *context)
{
    for (unsigned counter = 0; counter < COUNTER_COUNT; counter++) {
        uint64_t total = 0;
        for (unsigned i = 0; i < gateway->channel_count; i++)
            total += counter_read(&gateway->channels[i].counters[counter]);
        /* A session can end on another channel than it began on, while the sum is being read. */
        visit(context, counter_names[counter], (int64_t)total < 0 ? 0 : total);
    }
}
