/* The I/O role: joins the transport to the front, and the front to the workers' rings. */
#include <stdlib.h>

#include "lcore/lcore.h"

static const struct runtime *runtime_of(const struct io *io)
{
    return io->lcore->runtime;
}

/* A notice is never refused, so messages leave room for one about every eNB. */
static bool has_room(const struct io *io, const struct worker *worker, size_t len)
{
    size_t notices = (runtime_of(io)->config.transport->max_associations + 1) * NOTICE_BYTES;
    return ring_room(worker->input) >= notices + 2 * (len + 2 * NOTICE_BYTES);
}

static bool post(void *context, const struct mme_input *input, struct span body)
{
    struct io *io = context;
    struct worker *worker = runtime_of(io)->workers[runtime_of(io)->owner[input->shard]];
    return has_room(io, worker, body.len) && ring_push(worker->input, input, sizeof *input, body);
}

static bool can_notify(void *context)
{
    struct io *io = context;
    for (unsigned i = 0; i < runtime_of(io)->config.workers; i++)
        if (!has_room(io, runtime_of(io)->workers[i], FRONT_STEP_MAX_BYTES))
            return false;
    return true;
}

static void notify_all(void *context, const struct mme_input *input, struct span body)
{
    struct io *io = context;
    for (unsigned i = 0; i < runtime_of(io)->config.workers; i++)
        ring_push(runtime_of(io)->workers[i]->input, input, sizeof *input, body);
}

static void flush(struct io *io)
{
    transport_flush(io->transport, io->now_ns);
    if (io->stamp_count == 0)
        return;
    uint64_t now_ns = clock_ns();
    for (unsigned i = 0; i < io->stamp_count; i++)
        lcore_record_latency(io->lcore, io->stamps[i], now_ns);
    io->stamp_count = 0;
}

static bool send(void *context, uint32_t association, uint16_t stream, struct span pdu,
                 uint64_t stamp)
{
    struct io *io = context;
    /* One that is shutting down takes nothing either, but what it has sent still counts. */
    if (!transport_send(io->transport, association, stream, pdu))
        return !transport_congested(io->transport, association);
    if (stamp && io->stamp_count < ARRAY_SIZE(io->stamps))
        io->stamps[io->stamp_count++] = stamp;
    return true;
}

static bool congested(void *context, uint32_t association)
{
    return transport_congested(((struct io *)context)->transport, association);
}

static void abort_association(void *context, uint32_t association)
{
    transport_abort(((struct io *)context)->transport, association);
}

static void on_up(void *context, uint32_t association, const struct association_info *info)
{
    struct io *io = context;
    io->is_up[association] = true;
    io->associations++;
    front_up(io->front, association, &info->peer, info->out_streams);
    if (io->closing)
        transport_abort(io->transport, association);
}

static void on_down(void *context, uint32_t association, const char *reason)
{
    struct io *io = context;
    if (!io->is_up[association])
        return;
    io->is_up[association] = false;
    io->associations--;
    front_down(io->front, association, reason);
}

static bool on_message(void *context, uint32_t association, uint16_t stream, struct span message)
{
    struct io *io = context;
    (void)stream;
    /* An eNB that does not take its replies gets no more work done, and holds up nobody else. */
    if (!transport_congested(io->transport, association) &&
        front_receive(io->front, association, message, io->now_ns))
        return true;
    io->lcore->blocked = true;
    return false;
}

static void on_datagram(void *context, struct span datagram, const struct ip_endpoint *from)
{
    struct io *io = context;
    if (runtime_of(io)->peers.s11)
        s11_receive(runtime_of(io)->peers.s11, datagram, from, io->now_ns);
}

void io_send_datagram(void *context, const struct ip_endpoint *to, struct span datagram)
{
    transport_send_datagram(((struct runtime *)context)->io->transport, to, datagram);
}

bool io_open(struct io *io, struct error *error)
{
    const struct runtime_config *config = &runtime_of(io)->config;
    unsigned max_enbs = config->transport->max_associations;
    struct front_host host = {
        .config = config->mme,
        .max_enbs = max_enbs,
        .context = io,
        .post = post,
        .can_notify = can_notify,
        .notify_all = notify_all,
        .send = send,
        .congested = congested,
        .abort = abort_association,
    };
    io->front = front_create(&host);
    io->is_up = calloc(max_enbs, sizeof *io->is_up);
    if (!io->front || !io->is_up)
        return error_set(error, "no memory for %u eNBs", max_enbs);
    struct transport_handlers handlers = {io, on_up, on_down, on_message, on_datagram};
    io->transport = transport_open(config->transport, &handlers, error);
    return io->transport != NULL;
}

void io_close(struct io *io)
{
    if (io->transport)
        transport_close(io->transport);
    front_destroy(io->front);
    free(io->is_up);
}

static void publish(struct io *io)
{
    for (unsigned i = 0; i < runtime_of(io)->config.workers; i++) {
        struct worker *worker = runtime_of(io)->workers[i];
        if (ring_publish(worker->input))
            lcore_wake(io->lcore, worker->lcore);
    }
}

static unsigned obey(struct io *io)
{
    struct order *order = &io->lcore->runtime->order;
    enum order_state posted = ORDER_POSTED;
    if (__atomic_load_n(&order->state, __ATOMIC_RELAXED) != ORDER_POSTED ||
        !__atomic_compare_exchange_n(&order->state, &posted, ORDER_TAKEN, false, __ATOMIC_ACQUIRE,
                                     __ATOMIC_RELAXED))
        return 0;
    order->result = order->kind == ORDER_RESET
                        ? front_reset_enb(io->front, order->value)
                        : front_set_capacity(io->front, (uint8_t)order->value);
    __atomic_store_n(&order->state, order->result < 0 ? ORDER_POSTED : ORDER_DONE,
                     __ATOMIC_RELEASE);
    return 1;
}

static unsigned poll_s11(struct io *io)
{
    return runtime_of(io)->peers.s11 ? s11_poll(runtime_of(io)->peers.s11, io->now_ns) : 0;
}

uint64_t io_deadline_ns(const struct io *io)
{
    const struct s11 *s11 = runtime_of(io)->peers.s11;
    return min_size(transport_deadline(io->transport), s11 ? s11_deadline(s11) : UINT64_MAX);
}

unsigned io_receive(struct io *io, uint64_t now_ns)
{
    io->now_ns = now_ns;
    unsigned work = transport_poll(io->transport, now_ns) + obey(io) + poll_s11(io);
    publish(io);
    return work;
}

unsigned io_transmit(struct io *io)
{
    unsigned sent = poll_s11(io);
    for (unsigned i = 0; i < runtime_of(io)->config.workers; i++) {
        struct ring *ring = runtime_of(io)->workers[i]->output;
        if (io->stamp_count > ARRAY_SIZE(io->stamps) / 2)
            flush(io);
        size_t len;
        const struct mme_output *output;
        for (unsigned n = 0; n < 2 * BURST && (output = ring_pop(ring, &len)); n++, sent++)
            front_send(io->front, output,
                       (struct span){(const uint8_t *)(output + 1), len - sizeof *output});
        ring_release(ring);
    }
    flush(io);
    /* Sending can lose an eNB. */
    if (sent > 0)
        publish(io);
    return sent;
}

bool io_wind_down(struct io *io)
{
    for (uint32_t i = 0; !io->closing && i < runtime_of(io)->config.transport->max_associations;
         i++)
        if (io->is_up[i])
            transport_shutdown(io->transport, i);
    io->closing = true;
    return io->associations == 0;
}
