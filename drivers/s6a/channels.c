/* The rings between the workers and the driver's thread. */
#include <stdlib.h>

#include "drivers/s6a/driver.h"

#define RING_SIZE ((size_t)2 << 20)
#define BURST 256

static bool push(struct ring *ring, const struct hss_message *message)
{
    size_t len = hss_message_size(message);
    void *block = ring_reserve(ring, len);
    if (!block)
        return false;
    hss_message_pack(message, block);
    ring_commit(ring, len);
    return true;
}

static bool submit(struct hss_channel *interface, const struct hss_message *message)
{
    return push(((struct channel *)interface)->from_worker, message);
}

static unsigned poll_channel(struct hss_channel *interface, unsigned limit, hss_handler *handler,
                             void *context)
{
    struct channel *channel = (struct channel *)interface;
    unsigned count = 0;
    size_t len;
    for (void *block; count < limit && (block = ring_pop(channel->to_worker, &len)); count++)
        handler(context, hss_message_unpack(block));
    ring_release(channel->to_worker);
    if (ring_publish(channel->from_worker))
        doorbell_ring(&channel->s6a->doorbell);
    return count;
}

bool channels_open(struct s6a *s6a)
{
    s6a->channels = calloc(s6a->routing.channels, sizeof *s6a->channels);
    for (unsigned i = 0; s6a->channels && i < s6a->routing.channels; i++) {
        struct channel *channel = &s6a->channels[i];
        *channel = (struct channel){
            {submit, poll_channel}, s6a, ring_create(RING_SIZE), ring_create(RING_SIZE)};
        STAILQ_INIT(&channel->held);
        if (!channel->from_worker || !channel->to_worker)
            return false;
    }
    return s6a->channels;
}

void channels_close(struct s6a *s6a)
{
    for (unsigned i = 0; s6a->channels && i < s6a->routing.channels; i++) {
        struct channel *channel = &s6a->channels[i];
        for (struct held_answer *held = STAILQ_FIRST(&channel->held), *next; held; held = next) {
            next = STAILQ_NEXT(held, entry);
            free(held);
        }
        free(channel->from_worker);
        free(channel->to_worker);
    }
    free(s6a->channels);
}

struct hss_channel *s6a_channel(struct s6a *s6a, unsigned index)
{
    return &s6a->channels[index].interface;
}

/* A worker that takes no answers may ask no more, which bounds what is held for it. */
static void *next_submitted(struct channel *channel)
{
    size_t len;
    struct hss_message *message = ring_peek(channel->from_worker, &len);
    return message && (message->is_answer || STAILQ_EMPTY(&channel->held)) ? message : NULL;
}

void channels_drain(struct s6a *s6a)
{
    for (unsigned i = 0; i < s6a->routing.channels; i++) {
        struct channel *channel = &s6a->channels[i];
        for (unsigned count = 0; count < BURST && next_submitted(channel); count++) {
            size_t len;
            const struct hss_message *message =
                hss_message_unpack(ring_pop(channel->from_worker, &len));
            if (message->is_answer)
                incoming_answer(s6a, message);
            else
                outgoing_submit(s6a, message);
        }
        ring_release(channel->from_worker);
    }
}

bool channels_have_work(struct s6a *s6a)
{
    for (unsigned i = 0; i < s6a->routing.channels; i++) {
        if (next_submitted(&s6a->channels[i]))
            return true;
    }
    return false;
}

bool channels_flush(struct s6a *s6a)
{
    bool holding = false;
    for (unsigned i = 0; i < s6a->routing.channels; i++) {
        struct channel *channel = &s6a->channels[i];
        struct held_answer *held;
        while ((held = STAILQ_FIRST(&channel->held)) &&
               ring_push(channel->to_worker, held->block, held->len, (struct span){0})) {
            STAILQ_REMOVE_HEAD(&channel->held, entry);
            free(held);
        }
        holding |= held != NULL;
        if (ring_publish(channel->to_worker))
            s6a->routing.wake(s6a->routing.context, i);
    }
    return holding;
}

static struct channel *owner_of(struct s6a *s6a, unsigned shard)
{
    return &s6a->channels[s6a->routing.channel_of(s6a->routing.context, shard)];
}

void deliver_answer(struct s6a *s6a, const struct hss_message *answer)
{
    struct channel *channel = owner_of(s6a, shard_of((uint32_t)answer->token));
    if (STAILQ_EMPTY(&channel->held) && push(channel->to_worker, answer))
        return;
    size_t len = hss_message_size(answer);
    struct held_answer *held = malloc(sizeof *held + len);
    if (!held)
        return;
    held->len = len;
    hss_message_pack(answer, held->block);
    STAILQ_INSERT_TAIL(&channel->held, held, entry);
}

/* A request must not overtake a held answer: it may cancel the location that the answer grants. */
static bool offer(struct channel *channel, const struct hss_message *request)
{
    return STAILQ_EMPTY(&channel->held) && push(channel->to_worker, request);
}

bool deliver_request(struct s6a *s6a, const struct hss_message *request)
{
    if (request->procedure != HSS_RESET)
        return offer(owner_of(s6a, shard_of_imsi(request->imsi)), request);
    bool all = true;
    for (unsigned i = 0; i < s6a->routing.channels; i++)
        all &= offer(&s6a->channels[i], request);
    return all;
}
