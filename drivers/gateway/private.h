/* What the parts of the embedded gateway share. */
#pragma once

#include "drivers/gateway/tunnels.h"
#include "lib/base/ring.h"

enum gateway_counter {
    SESSIONS,
    BEARERS,
    ADDRESSES,
    FORWARDING_TUNNELS,
    CREATED,
    NOTIFICATIONS,
    NO_ADDRESS,
    NOT_FOUND,
    REFUSED,
    QUEUE_FULL,
    COUNTER_COUNT
};

/* From the user plane to a worker: a packet waits for this UE, or its eNB has lost the tunnel. */
struct downlink_notice {
    imsi_t imsi;
    uint32_t teid;     /* of the bearer */
    struct fteid lost; /* the tunnel that an Error Indication named, if any */
};

/* From a worker to the user plane. */
struct path_change {
    uint32_t advertise; /* the TEID of an IPv6 PDN that has its first tunnel, or 0 */
    struct fteid old;   /* a tunnel that is due an end marker, if any */
};

struct channel {
    alignas(CACHE_LINE) struct gateway_channel public;
    struct embedded_gateway *gateway;
    /* A message takes effect in `poll`, by when its context has reached the cache. */
    struct ring *queue;
    unsigned queued;
    struct downlink_notice page_next; /* left by Release Access Bearers for PCO_PAGE_ME */
    struct ring *notices;             /* of struct downlink_notice */
    struct ring *path_changes;        /* of struct path_change */

    /* During a call of `poll`. */
    gateway_handler *handler;
    void *handler_context;
    unsigned delivered;

    uint64_t counters[COUNTER_COUNT];
    struct tunnel_stock stock;
    struct address_run runs[GATEWAY_MAX_APNS][FAMILY_COUNT];
};

struct embedded_gateway {
    struct addresses addresses;
    struct tunnels tunnels;
    struct embedded_gateway_config config;
    struct peer_routing routing;
    struct channel *channels;
    struct user_plane *user_plane; /* NULL without one */
};

static inline void channel_count(struct channel *channel, enum gateway_counter counter, int change)
{
    counter_add(&channel->counters[counter], (uint64_t)(int64_t)change);
}

static inline void channel_deliver(struct channel *channel, const struct gateway_message *message)
{
    channel->delivered++;
    channel->handler(channel->handler_context, message);
}

static inline struct tunnel *next_tunnel(const struct channel *channel, const struct tunnel *tunnel)
{
    return tunnel->next ? tunnels_at(&channel->gateway->tunnels, tunnel->next) : NULL;
}

static inline struct fteid local_end(const struct channel *channel, const struct tunnel *tunnel)
{
    return (struct fteid){tunnel->teid, channel->gateway->config.s1u_address};
}

/* The parts of an answer or request that its message points to. */
struct reply {
    struct gateway_message message;
    struct gateway_session session;
    struct gateway_bearer bearers[MAX_BEARERS];
    uint8_t bytes[RELAYED_PCO_MAX_LEN]; /* the PCO, or a TFT */
};

static inline struct gateway_bearer *reply_add_bearer(struct reply *reply, uint8_t ebi)
{
    struct gateway_bearer *bearer = &reply->bearers[reply->message.bearer_count++];
    *bearer = (struct gateway_bearer){.ebi = ebi};
    return bearer;
}

/* contexts.c: a UE's list of records. */

/* NULL unless the TEID is a context's. An IMSI of 0 matches any. */
struct tunnel *context_find(const struct embedded_gateway *gateway, imsi_t imsi, uint32_t teid);
struct tunnel *context_create(struct channel *channel, imsi_t imsi);
struct tunnel *context_bearer(const struct channel *channel, struct tunnel *context, uint8_t ebi);
/* The default bearer with this EBI. */
struct tunnel *context_pdn(const struct channel *channel, struct tunnel *context, uint8_t ebi);
/* A vacant record at the list's end, or NULL. */
struct tunnel *context_append(struct channel *channel, struct tunnel *context);
/* Makes a vacant or offered record, which is filled in, known to the gauges and the user plane. */
void tunnel_activate(struct channel *channel, struct tunnel *tunnel, enum tunnel_kind kind);
void tunnel_set_enb(struct tunnel *tunnel, const struct fteid *enb);
/* Leaves the record vacant until context_tidy. A default bearer takes its whole PDN along. */
void context_remove(struct channel *channel, struct tunnel *context, struct tunnel *tunnel);
/* Frees vacant records, and with no PDN left, the whole context. */
void context_tidy(struct channel *channel, struct tunnel *context);
void context_delete(struct channel *channel, struct tunnel *context);
/* Forgets the eNB's tunnels, and starts an idle period. */
void context_go_idle(struct channel *channel, struct tunnel *context);
void release_addresses(struct channel *channel, const struct tunnel *pdn);
void pdn_set_ambr(struct tunnel *pdn, struct bit_rates ambr);
struct bit_rates pdn_ambr(const struct tunnel *pdn);

/* Each procedure fills in `reply`, which is sent if it returns GATEWAY_ACCEPTED. */
typedef enum gateway_result procedure(struct channel *channel, struct tunnel *context,
                                      const struct gateway_message *request, struct reply *reply);

/* create_session.c. `context` may be NULL. */
procedure gateway_create_session, adopt_session;
/* sessions.c: what else the MME asks. */
procedure modify_bearer, release_access_bearers, gateway_delete_session, gateway_create_forwarding,
    delete_forwarding;
/* bearers.c: commands and orders, whose reply is a request of the gateway's. */
procedure command_deletion, command_resources;
procedure order_creation, order_update, order_deletion, order_notification;
/* The MME has answered one of those requests. */
void conclude_request(struct channel *channel, const struct gateway_message *answer);

/* channel.c */
/* Call channel_close whatever the result. */
bool channel_open(struct channel *channel, struct embedded_gateway *gateway);
void channel_close(struct channel *channel);
/* Runs the procedure, and gives its reply or a refusal to the channel's handler. */
enum gateway_result channel_run(struct channel *channel, procedure *run,
                                const struct gateway_message *request);
