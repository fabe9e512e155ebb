/* The embedded HSS behind S6a. */
#include "bench/peers/peers.h"

static bool send_to_mme(struct peers *peers, const struct hss_message *message)
{
    struct hss_channel *s6a = s6a_channel(peers->s6a, 0);
    return s6a->submit(s6a, message);
}

static bool send_held(void *context, void *block)
{
    return send_to_mme(context, hss_message_unpack(block));
}

static void on_answer(void *context, const struct hss_message *answer)
{
    struct peers *peers = context;
    struct fault *fault = fault_of_procedure(&peers->faults, SIDE_HSS, answer->procedure);
    if (!fault->delay_ms && send_to_mme(peers, answer))
        return;
    void *block = fault_hold(&peers->faults, fault, hss_message_size(answer));
    if (block)
        hss_message_pack(answer, block);
}

static void on_mme_message(void *context, const struct hss_message *message)
{
    struct peers *peers = context;
    if (message->is_answer) {
        tickets_settle(&peers->tickets, message->token,
                       json_pack("{ss}", "result", result_name(SIDE_HSS, message->result)));
        return;
    }
    struct fault *fault = fault_of_procedure(&peers->faults, SIDE_HSS, message->procedure);
    if (fault_loses(&peers->faults, fault))
        return;
    struct hss_channel *hss = embedded_hss_channel(peers->hss, 0);
    bool is_forced = fault_forces_result(&peers->faults, fault);
    if (is_forced || !hss->submit(hss, message))
        on_answer(peers, &(struct hss_message){message->token, message->imsi, message->procedure,
                                               true, is_forced ? fault->result : HSS_UNAVAILABLE});
}

uint64_t hss_side_serve(struct peers *peers, uint64_t now_ns)
{
    struct hss_channel *s6a = s6a_channel(peers->s6a, 0);
    struct hss_channel *hss = embedded_hss_channel(peers->hss, 0);
    unsigned work = s6a->poll(s6a, RELAY_BURST, on_mme_message, peers);
    work += hss->poll(hss, HSS_QUEUE_LEN, on_answer, peers);
    uint64_t due_ns = faults_release(&peers->faults, SIDE_HSS, now_ns, send_held, peers);
    /* This sends off the answers. */
    s6a->poll(s6a, 0, on_mme_message, peers);
    return work ? 0 : due_ns;
}

void hss_side_ask(struct peers *peers, struct hss_message *request, uint64_t ticket)
{
    request->token = ticket;
    tickets_await(&peers->tickets, ticket, SIDE_HSS, request->procedure, ticket);
    if (!send_to_mme(peers, request))
        tickets_settle(&peers->tickets, ticket, json_pack("{ss}", "error", "S6a's queue is full"));
}

void hss_side_stop(struct peers *peers)
{
    s6a_close(peers->s6a);
    embedded_hss_close(peers->hss);
    peers->s6a = NULL;
    peers->hss = NULL;
    faults_drop_held(&peers->faults, SIDE_HSS);
    tickets_abandon(&peers->tickets, SIDE_HSS);
}

bool hss_side_start(struct peers *peers, struct error *error)
{
    hss_side_stop(peers);
    peers->hss = embedded_hss_open(&peers->options.hss, 1, error);
    if (peers->hss)
        peers->s6a = s6a_open(&peers->options.s6a, &peers->routing, error);
    return peers->s6a != NULL;
}
