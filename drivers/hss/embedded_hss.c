#include "drivers/hss/embedded_hss.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <sys/random.h>

#include "drivers/hss/sqn_file.h"
#include "drivers/hss/sqn_leases.h"

#define BATCH_LEN 32
/* The allocation and retention priority of default bearers: the middle of the scale. */
#define PRIORITY_LEVEL 8
#define DEFAULT_QCI 9
/* For IMS signalling, on the well-known APN of GSMA IR.92. */
#define IMS_QCI 5

enum hss_counter {
    VECTORS,
    LOCATION_UPDATES,
    PURGES,
    UNKNOWN_IMSIS,
    RESYNCHRONISATIONS,
    BAD_AUTS,
    SQN_WAITS,
    SQN_REFUSALS,
    QUEUE_FULL,
    COUNTER_COUNT,
};

static const char *const counter_names[COUNTER_COUNT] = {
    [VECTORS] = "vectors",
    [LOCATION_UPDATES] = "location_updates",
    [PURGES] = "purges",
    [UNKNOWN_IMSIS] = "unknown_imsis",
    [RESYNCHRONISATIONS] = "resynchronisations",
    [BAD_AUTS] = "bad_auts",
    [SQN_WAITS] = "sqn_waits",
    [SQN_REFUSALS] = "sqn_refusals",
    [QUEUE_FULL] = "queue_full",
};

/* What matters here of a struct hss_message, in one cache line. */
struct request {
    alignas(CACHE_LINE) uint64_t token;
    imsi_t imsi;
    uint8_t procedure;
    bool resynchronise;
    struct plmn visited_plmn;
    uint8_t rand[16];
    uint8_t auts[14];
};

struct channel {
    alignas(CACHE_LINE) struct hss_channel public;
    const struct subscribers *subscribers;
    struct sqn_leases *leases;
    struct crypto *crypto;
    unsigned index;
    unsigned first; /* the oldest request in `queue` */
    unsigned queued;
    uint64_t counters[COUNTER_COUNT];
    unsigned ims_profiles;            /* a bit for each */
    struct subscription subscription; /* filled once, but for what a subscriber sets */
    struct request queue[HSS_QUEUE_LEN];
};

struct embedded_hss {
    struct subscribers subscribers;
    struct sqn_leases *leases;
    struct channel *channels;
    unsigned channel_count;
    char subscribers_path[PATH_MAX];
};

/* One call of `poll`. */
struct delivery {
    hss_handler *handler;
    void *context;
    unsigned count;
};

static struct hss_message answer_to(const struct request *request)
{
    return (struct hss_message){
        .token = request->token, .imsi = request->imsi, .procedure = request->procedure};
}

static struct hss_message answer_to_claim(const struct sqn_claim *claim)
{
    return (struct hss_message){
        .token = claim->token, .imsi = claim->imsi, .procedure = HSS_AUTHENTICATION_INFO};
}

static void deliver(struct channel *channel, struct delivery *delivery, enum hss_counter counter,
                    struct hss_message *answer)
{
    answer->is_answer = true;
    counter_add(&channel->counters[counter], 1);
    delivery->count++;
    delivery->handler(delivery->context, answer);
}

static void refuse(struct channel *channel, struct delivery *delivery, enum hss_counter reason,
                   struct hss_message answer)
{
    answer.result = reason == UNKNOWN_IMSIS ? HSS_USER_UNKNOWN : HSS_UNAVAILABLE;
    deliver(channel, delivery, reason, &answer);
}

static void send_vector(struct channel *channel, struct delivery *delivery,
                        const struct subscriber *subscriber, const struct sqn_claim *claim)
{
    uint64_t sqn;
    enum sqn_result result = sqn_leases_take(channel->leases, channel->index, claim, &sqn);
    if (result == SQN_WAITING) {
        counter_add(&channel->counters[SQN_WAITS], 1);
    } else if (result == SQN_UNAVAILABLE) {
        refuse(channel, delivery, SQN_REFUSALS, answer_to_claim(claim));
    } else {
        struct eps_vector vector;
        struct hss_message answer = answer_to_claim(claim);
        answer.vector = &vector;
        aka_make_vector(channel->crypto, &subscriber->credentials, subscriber->amf, sqn,
                        claim->visited_plmn, &vector);
        deliver(channel, delivery, VECTORS, &answer);
    }
}

static void authenticate(struct channel *channel, struct delivery *delivery,
                         const struct request *request, const struct subscriber *subscriber,
                         size_t slot)
{
    struct sqn_claim claim = {request->token, request->imsi, slot, 0, request->visited_plmn};
    if (request->resynchronise) {
        uint64_t sqn_ms;
        if (!aka_verify_auts(channel->crypto, &subscriber->credentials, request->rand,
                             request->auts, &sqn_ms)) {
            refuse(channel, delivery, BAD_AUTS, answer_to(request));
            return;
        }
        /* TS 33.102 6.3.5, but forwards only: an old AUTS must not bring spent numbers back. */
        counter_add(&channel->counters[RESYNCHRONISATIONS], 1);
        claim.min_seq = seq_after(sqn_ms);
    }
    send_vector(channel, delivery, subscriber, &claim);
}

static void update_location(struct channel *channel, struct delivery *delivery,
                            const struct request *request, const struct subscriber *subscriber)
{
    struct subscription *subscription = &channel->subscription;
    uint8_t qci = subscriber->qci ? subscriber->qci : DEFAULT_QCI;
    for (unsigned i = 0; i < subscription->profile_count; i++)
        subscription->profiles[i].qos.qci = channel->ims_profiles >> i & 1 ? IMS_QCI : qci;
    struct pdn_address *address = &subscription->profiles[0].static_address;
    memcpy(address->ipv4, subscriber->static_ipv4, sizeof address->ipv4);
    address->type = load_be32(address->ipv4) ? PDN_IPV4 : 0;

    struct hss_message answer = answer_to(request);
    answer.subscription = subscription;
    deliver(channel, delivery, LOCATION_UPDATES, &answer);
}

/* No record is kept of which MME serves a subscriber, so there is nothing to mark. */
static void purge(struct channel *channel, struct delivery *delivery, const struct request *request)
{
    struct hss_message answer = answer_to(request);
    deliver(channel, delivery, PURGES, &answer);
}

static void resume_waiting(struct channel *channel, struct delivery *delivery, unsigned limit)
{
    struct sqn_claim claim;
    bool renewed;
    for (; limit > 0 && sqn_leases_resume(channel->leases, channel->index, &claim, &renewed);
         limit--) {
        if (renewed)
            send_vector(channel, delivery,
                        subscribers_find(channel->subscribers, claim.imsi, &claim.slot), &claim);
        else
            refuse(channel, delivery, SQN_REFUSALS, answer_to_claim(&claim));
    }
}

static struct request *queued_request(struct channel *channel, unsigned position)
{
    return &channel->queue[(channel->first + position) % HSS_QUEUE_LEN];
}

/* Each pass starts the loads that the next one needs, so a batch's cache misses overlap. */
static void serve_batch(struct channel *channel, struct delivery *delivery, unsigned count)
{
    const struct subscribers *subscribers = channel->subscribers;
    const struct subscriber *found[BATCH_LEN];
    size_t slots[BATCH_LEN];
    for (unsigned i = 0; i < count; i++) {
        uint32_t bucket = *subscribers_bucket(subscribers, queued_request(channel, i)->imsi);
        if (bucket) {
            /* A row can straddle two cache lines. */
            prefetch(&subscribers->rows[bucket - 1].imsi);
            prefetch(&subscribers->rows[bucket - 1].qci);
        }
    }
    for (unsigned i = 0; i < count; i++) {
        found[i] = subscribers_find(subscribers, queued_request(channel, i)->imsi, &slots[i]);
        if (found[i])
            sqn_leases_prefetch(channel->leases, slots[i]);
    }
    for (unsigned i = 0; i < count; i++) {
        /* The handler may reuse its place. An empty queue restarts at 0, which is in the cache. */
        struct request request = *queued_request(channel, 0);
        channel->first = --channel->queued ? channel->first + 1 : 0;
        if (!found[i])
            refuse(channel, delivery, UNKNOWN_IMSIS, answer_to(&request));
        else if (request.procedure == HSS_UPDATE_LOCATION)
            update_location(channel, delivery, &request, found[i]);
        else if (request.procedure == HSS_PURGE_UE)
            purge(channel, delivery, &request);
        else
            authenticate(channel, delivery, &request, found[i], slots[i]);
    }
}

static unsigned channel_poll(struct hss_channel *public, unsigned limit, hss_handler *handler,
                             void *context)
{
    struct channel *channel = (struct channel *)public;
    struct delivery delivery = {handler, context, 0};
    resume_waiting(channel, &delivery, limit);
    while (channel->queued > 0 && delivery.count < limit)
        serve_batch(channel, &delivery,
                    min_size(min_size(channel->queued, BATCH_LEN), limit - delivery.count));
    return delivery.count;
}

static bool channel_submit(struct hss_channel *public, const struct hss_message *message)
{
    struct channel *channel = (struct channel *)public;
    /* This HSS asks nothing, so it expects no answers. */
    if (message->is_answer || message->procedure > HSS_PURGE_UE)
        return true;
    if (channel->queued == HSS_QUEUE_LEN) {
        counter_add(&channel->counters[QUEUE_FULL], 1);
        return false;
    }
    struct request *request = queued_request(channel, channel->queued++);
    request->token = message->token;
    request->imsi = message->imsi;
    request->procedure = message->procedure;
    request->resynchronise = message->resynchronise;
    request->visited_plmn = message->visited_plmn;
    memcpy(request->rand, message->rand, sizeof request->rand);
    memcpy(request->auts, message->auts, sizeof request->auts);
    prefetch(subscribers_bucket(channel->subscribers, request->imsi));
    return true;
}

static struct crypto *create_crypto(struct error *error)
{
    uint8_t seed[CRYPTO_SEED_LEN];
    if (getentropy(seed, sizeof seed) != 0) {
        error_set(error, "the kernel gives no random numbers: %s", strerror(errno));
        return NULL;
    }
    struct crypto *crypto = crypto_create(seed);
    explicit_bzero(seed, sizeof seed);
    if (!crypto)
        error_set(error, "cannot set up cryptography: it needs a CPU with AES-NI");
    return crypto;
}

static bool load(struct subscribers *subscribers, const struct embedded_hss_config *config,
                 struct error *error)
{
    if (config->apn_count == 0)
        return error_set(error, "the embedded HSS needs at least one APN");
    struct crypto *crypto = create_crypto(error);
    bool ok = crypto && subscribers_load(subscribers, config, crypto, error);
    crypto_destroy(crypto);
    return ok;
}

static void prepare_subscription(struct channel *channel, const struct embedded_hss_config *config)
{
    static const struct apn ims = {sizeof "ims" - 1, "ims"};
    channel->subscription.ambr = config->ambr;
    channel->subscription.profile_count = config->apn_count;
    for (unsigned i = 0; i < config->apn_count; i++) {
        channel->ims_profiles |= (unsigned)apn_equal(&config->apns[i], &ims) << i;
        channel->subscription.profiles[i] = (struct apn_profile){
            .apn = config->apns[i],
            .context_id = i + 1,
            .pdn_type = config->pdn_types[i] ? config->pdn_types[i] : PDN_IPV4,
            .qos = {.priority_level = PRIORITY_LEVEL, .preemptable = true},
            .ambr = config->ambr,
        };
    }
}

static bool open_channels(struct embedded_hss *hss, const struct embedded_hss_config *config,
                          unsigned count, struct error *error)
{
    hss->leases = sqn_leases_open(config->sqn_path, &hss->subscribers, count, error);
    if (!hss->leases)
        return false;
    hss->channels = aligned_alloc(CACHE_LINE, count * sizeof *hss->channels);
    if (!hss->channels)
        return error_set(error, "not enough memory for the queues of the embedded HSS");
    memset(hss->channels, 0, count * sizeof *hss->channels);
    hss->channel_count = count;

    for (unsigned i = 0; i < count; i++) {
        struct channel *channel = &hss->channels[i];
        channel->public = (struct hss_channel){.submit = channel_submit, .poll = channel_poll};
        channel->subscribers = &hss->subscribers;
        channel->leases = hss->leases;
        channel->index = i;
        prepare_subscription(channel, config);
        channel->crypto = create_crypto(error);
        if (!channel->crypto)
            return false;
    }
    return true;
}

bool embedded_hss_check(const struct embedded_hss_config *config, uint64_t *subscriber_count,
                        struct error *error)
{
    struct subscribers subscribers = {0};
    bool ok = load(&subscribers, config, error);
    *subscriber_count = subscribers.count;
    subscribers_free(&subscribers);
    return ok;
}

struct embedded_hss *embedded_hss_open(const struct embedded_hss_config *config, unsigned channels,
                                       struct error *error)
{
    struct embedded_hss *hss = calloc(1, sizeof *hss);
    if (!hss) {
        error_set(error, "not enough memory for the embedded HSS");
        return NULL;
    }
    memcpy(hss->subscribers_path, config->subscribers_path, sizeof hss->subscribers_path);
    if (load(&hss->subscribers, config, error) && open_channels(hss, config, channels, error))
        return hss;
    embedded_hss_close(hss);
    return NULL;
}

void embedded_hss_close(struct embedded_hss *hss)
{
    if (!hss)
        return;
    sqn_leases_close(hss->leases);
    for (unsigned i = 0; i < hss->channel_count; i++)
        crypto_destroy(hss->channels[i].crypto);
    free(hss->channels);
    subscribers_free(&hss->subscribers);
    free(hss);
}

struct hss_channel *embedded_hss_channel(struct embedded_hss *hss, unsigned index)
{
    return &hss->channels[index].public;
}

uint64_t embedded_hss_subscriber_count(const struct embedded_hss *hss)
{
    return hss->subscribers.count;
}

bool embedded_hss_static_addresses(const struct embedded_hss *hss, static_address_visitor *visit,
                                   void *context, struct error *error)
{
    for (size_t i = 0; i < hss->subscribers.row_count; i++) {
        const struct subscriber *row = &hss->subscribers.rows[i];
        struct error cause;
        if (load_be32(row->static_ipv4) && !visit(context, row->imsi, row->static_ipv4, &cause))
            return error_set(error, "%s:%u: %s", hss->subscribers_path, row->line, cause.text);
    }
    return true;
}

void embedded_hss_counters(const struct embedded_hss *hss, counter_visitor *visit, void *context)
{
    for (unsigned counter = 0; counter < COUNTER_COUNT; counter++) {
        uint64_t total = 0;
        for (unsigned i = 0; i < hss->channel_count; i++)
            total += counter_read(&hss->channels[i].counters[counter]);
        visit(context, counter_names[counter], total);
    }
    sqn_leases_counters(hss->leases, visit, context);
}
