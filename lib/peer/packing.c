/* In a block, the parts follow the message in a fixed order; a pointer only says "present". */
#include "lib/peer/gateway.h"
#include "lib/peer/hss.h"

static size_t subscription_size(const struct subscription *subscription)
{
    return offsetof(struct subscription, profiles) +
           subscription->profile_count * sizeof(struct apn_profile);
}

#define VECTOR_SIZE align_up(sizeof(struct eps_vector), 8)

static void put(uint8_t **at, const void *data, size_t len)
{
    if (len > 0)
        memcpy(*at, data, len);
    *at += len;
}

static void *take(uint8_t **at, size_t len)
{
    *at += len;
    return *at - len;
}

size_t hss_message_size(const struct hss_message *message)
{
    return sizeof *message + (message->vector ? VECTOR_SIZE : 0) +
           (message->subscription ? subscription_size(message->subscription) : 0) +
           message->withdrawn.len;
}

void hss_message_pack(const struct hss_message *message, void *block)
{
    uint8_t *at = block;
    put(&at, message, sizeof *message);
    if (message->vector)
        memcpy(take(&at, VECTOR_SIZE), message->vector, sizeof *message->vector);
    if (message->subscription)
        put(&at, message->subscription, subscription_size(message->subscription));
    put(&at, message->withdrawn.data, message->withdrawn.len);
}

const struct hss_message *hss_message_unpack(void *block)
{
    uint8_t *at = block;
    struct hss_message *message = take(&at, sizeof *message);
    if (message->vector)
        message->vector = take(&at, VECTOR_SIZE);
    if (message->subscription)
        message->subscription = take(&at, subscription_size((const struct subscription *)at));
    message->withdrawn.data = at;
    return message;
}

size_t gateway_message_size(const struct gateway_message *message)
{
    size_t size = sizeof *message + (message->session ? sizeof *message->session : 0);
    for (unsigned i = 0; i < message->bearer_count; i++)
        size += sizeof *message->bearers + message->bearers[i].tft.len;
    return size + message->pco.len;
}

void gateway_message_pack(const struct gateway_message *message, void *block)
{
    uint8_t *at = block;
    put(&at, message, sizeof *message);
    if (message->session)
        put(&at, message->session, sizeof *message->session);
    put(&at, message->bearers, message->bearer_count * sizeof *message->bearers);
    for (unsigned i = 0; i < message->bearer_count; i++)
        put(&at, message->bearers[i].tft.data, message->bearers[i].tft.len);
    put(&at, message->pco.data, message->pco.len);
}

const struct gateway_message *gateway_message_unpack(void *block)
{
    uint8_t *at = block;
    struct gateway_message *message = take(&at, sizeof *message);
    if (message->session)
        message->session = take(&at, sizeof *message->session);
    struct gateway_bearer *bearers = take(&at, message->bearer_count * sizeof *bearers);
    for (unsigned i = 0; i < message->bearer_count; i++)
        bearers[i].tft.data = take(&at, bearers[i].tft.len);
    message->bearers = bearers;
    message->pco.data = at;
    return message;
}
