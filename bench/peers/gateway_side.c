/* The embedded gateway behind S11. It is given one message at a time, and replies at once. */
#include "bench/peers/peers.h"

/* Twenty seconds' worth, which leaves the MME time to page. */
#define TRANSMISSIONS 10

static void settle(struct peers *peers, uint64_t ticket, const struct gateway_message *answer)
{
    if (!ticket)
        return;
    json_t *bearers = json_array();
    for (unsigned i = 0; i < answer->bearer_count; i++)
        json_array_append_new(bearers,
                              json_pack("{siss}", "ebi", answer->bearers[i].ebi, "result",
                                        result_name(SIDE_GATEWAY, answer->bearers[i].result)));
    tickets_settle(&peers->tickets, ticket,
                   json_pack("{ssso}", "result", result_name(SIDE_GATEWAY, answer->result),
                             "bearers", bearers));
}

static bool send_to_mme(struct peers *peers, const struct gateway_message *message)
{
    struct gateway_channel *s11 = s11_channel(peers->s11, 0);
    if (!s11->submit(s11, message))
        return false;
    struct piggyback *piggyback = &peers->piggyback;
    if (piggyback->ticket && message->procedure == GATEWAY_CREATE_SESSION &&
        message->result == GATEWAY_ACCEPTED && !piggyback->is_due &&
        (!piggyback->imsi || piggyback->imsi == message->imsi)) {
        piggyback->is_due = true;
        piggyback->imsi = message->imsi;
        piggyback->ebi = message->ebi;
    }
    return true;
}

static bool send_held(void *context, void *block)
{
    return send_to_mme(context, gateway_message_unpack(block));
}

/* What a request sets off waits at least as long as its answer, and so stays in order. */
static struct fault *fault_that_delays(struct peers *peers, const struct gateway_message *message)
{
    struct fault *own = fault_of_procedure(&peers->faults, SIDE_GATEWAY, message->procedure);
    if (!peers->request)
        return own;
    struct fault *cause =
        fault_of_procedure(&peers->faults, SIDE_GATEWAY, peers->request->procedure);
    bool waits_longer =
        message->procedure == GATEWAY_DOWNLINK_DATA && own->delay_ms > cause->delay_ms;
    return waits_longer ? own : cause;
}

static void on_gateway_message(void *context, const struct gateway_message *message)
{
    struct peers *peers = context;
    if (peers->ticket && message->is_answer) {
        tickets_settle(&peers->tickets, peers->ticket,
                       json_pack("{ss+}", "error", "the gateway cannot do that: ",
                                 result_name(SIDE_GATEWAY, message->result)));
        return;
    }
    tickets_await(&peers->tickets, peers->ticket, SIDE_GATEWAY, message->procedure, message->token);
    if (message->procedure == GATEWAY_CREATE_SESSION && message->result == GATEWAY_ACCEPTED)
        directory_put(&peers->directory, message->imsi, message->sgw.teid);

    struct fault *fault = fault_that_delays(peers, message);
    if (!fault->delay_ms && !fault->first_held && send_to_mme(peers, message))
        return;
    void *block = fault_hold(&peers->faults, fault, gateway_message_size(message));
    if (block)
        gateway_message_pack(message, block);
}

static void run(struct peers *peers, const struct gateway_message *message)
{
    struct gateway_channel *gateway = embedded_gateway_channel(peers->gateway, 0);
    gateway->submit(gateway, message);
    /* The reply, and the notification that may follow the answer to an MME's request. */
    gateway->poll(gateway, peers->ticket ? 1 : 2, on_gateway_message, peers);
}

static void on_mme_message(void *context, const struct gateway_message *message)
{
    struct peers *peers = context;
    if (message->is_answer) {
        settle(peers,
               tickets_match(&peers->tickets, SIDE_GATEWAY, message->procedure, message->token),
               message);
        run(peers, message);
        return;
    }
    struct fault *fault = fault_of_procedure(&peers->faults, SIDE_GATEWAY, message->procedure);
    peers->request = message;
    if (fault_forces_result(&peers->faults, fault)) {
        embedded_gateway_refuse(peers->gateway, 0, message, fault->result, on_gateway_message,
                                peers);
    } else {
        /* An MME that starts afresh has forgotten the UE's old session (TS 29.274 7.2.1). */
        if (message->procedure == GATEWAY_CREATE_SESSION && !message->sgw.teid)
            embedded_gateway_forget(peers->gateway, 0, message->imsi,
                                    directory_find(&peers->directory, message->imsi));
        run(peers, message);
    }
    peers->request = NULL;
}

void gateway_side_ask(struct peers *peers, const struct gateway_message *order, uint64_t ticket)
{
    struct gateway_message addressed = *order;
    addressed.sgw.teid = directory_find(&peers->directory, order->imsi);
    peers->ticket = ticket;
    run(peers, &addressed);
    peers->ticket = 0;
}

/* The driver puts it in the response's datagram, if the MME has said that it can take that. */
static void order_piggyback(struct peers *peers)
{
    struct piggyback *piggyback = &peers->piggyback;
    struct gateway_message order = *gateway_message_unpack(piggyback->block);
    order.imsi = piggyback->imsi;
    order.ebi = piggyback->ebi;
    gateway_side_ask(peers, &order, piggyback->ticket);
    piggyback->ticket = 0;
    piggyback->is_due = false;
}

uint64_t gateway_side_serve(struct peers *peers, uint64_t now_ns)
{
    struct gateway_channel *s11 = s11_channel(peers->s11, 0);
    struct gateway_channel *gateway = embedded_gateway_channel(peers->gateway, 0);
    unsigned work = s11_link_receive(peers->link, peers->s11, &peers->faults, now_ns);
    work += s11_poll(peers->s11, now_ns);
    work += s11->poll(s11, RELAY_BURST, on_mme_message, peers);
    work += gateway->poll(gateway, RELAY_BURST, on_gateway_message, peers);
    uint64_t due_ns = faults_release(&peers->faults, SIDE_GATEWAY, now_ns, send_held, peers);
    if (peers->piggyback.is_due)
        order_piggyback(peers);

    /* This sends off what was submitted. */
    s11->poll(s11, 0, on_mme_message, peers);
    work += s11_poll(peers->s11, now_ns);
    s11_link_flush(peers->link);
    return work ? 0 : min_size(due_ns, s11_deadline(peers->s11));
}

void gateway_side_stop(struct peers *peers)
{
    s11_close(peers->s11);
    embedded_gateway_close(peers->gateway);
    peers->s11 = NULL;
    peers->gateway = NULL;
    directory_clear(&peers->directory);
    faults_drop_held(&peers->faults, SIDE_GATEWAY);
    tickets_abandon(&peers->tickets, SIDE_GATEWAY);
}

static bool reserve_address(void *context, imsi_t imsi, const uint8_t ipv4[4], struct error *error)
{
    return embedded_gateway_reserve(context, imsi, ipv4, error);
}

bool gateway_side_start(struct peers *peers, struct error *error)
{
    struct options *options = &peers->options;
    gateway_side_stop(peers);
    if (!restart_counter_advance(options->restart_path, &options->gateway.restart_counter, error))
        return false;
    peers->gateway = embedded_gateway_open(&options->gateway, &peers->routing, error);
    if (!peers->gateway || (peers->hss && !embedded_hss_static_addresses(
                                              peers->hss, reserve_address, peers->gateway, error)))
        return false;

    struct s11_config config = {
        .is_gateway = true,
        .n3 = TRANSMISSIONS,
        .local[0] = options->s11,
        .restart_counter = options->gateway.restart_counter,
    };
    struct s11_port port = s11_link_port(peers->link);
    peers->s11 = s11_open(&config, &peers->routing, &port, error);
    return peers->s11 != NULL;
}
