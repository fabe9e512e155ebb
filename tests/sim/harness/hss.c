#include "tests/sim/harness/peers.h"

#define SQN_STEP 32

struct scripted_hss hss;

static struct parcel *send_to(unsigned worker, const struct hss_message *message)
{
    struct parcel *parcel =
        peer_queue(&hss.peer, worker, message->procedure, hss_message_size(message));
    hss_message_pack(message, parcel->bytes);
    return parcel;
}

void hss_asks(struct hss_message request)
{
    request.token = peer_token(&hss.peer);
    if (request.procedure == HSS_RESET) {
        for (unsigned i = 0; i < sim.worker_count; i++)
            send_to(i, &request);
    } else {
        peer_awaits(&hss.peer, send_to(owner_of(shard_of_imsi(request.imsi)), &request));
    }
    settle();
}

static void serve(unsigned worker, const struct hss_message *request)
{
    struct eps_vector vector;
    struct hss_message answer = {request->token, request->imsi, request->procedure, true,
                                 hss.peer.result[request->procedure]};
    if (request->resynchronise &&
        !aka_verify_auts(sim.crypto, &hss.credentials, request->rand, request->auts, &hss.sqn))
        answer.result = HSS_UNAVAILABLE;
    if (answer.result == HSS_SUCCESS && request->procedure == HSS_AUTHENTICATION_INFO) {
        aka_make_vector(sim.crypto, &hss.credentials, 0, hss.sqn += SQN_STEP, request->visited_plmn,
                        &vector);
        answer.vector = &vector;
    } else if (answer.result == HSS_SUCCESS && request->procedure == HSS_UPDATE_LOCATION) {
        answer.subscription = &hss.subscription;
    }
    send_to(worker, &answer);
}

static bool submit(struct hss_channel *channel, const struct hss_message *message)
{
    if (hss.peer.full)
        return false;
    hss.last[message->procedure] = *message;
    if (message->is_answer) {
        hss.peer.answers[message->procedure]++;
        free(peer_answered(&hss.peer, message->token));
    } else {
        hss.peer.requests[message->procedure]++;
        serve(channel - hss.channels, message);
    }
    return true;
}

static unsigned hand_over(struct hss_channel *channel, unsigned limit, hss_handler *handler,
                          void *context)
{
    struct parcel *parcel = queue_take(&hss.peer.ready[channel - hss.channels]);
    if (!parcel)
        return 0;
    handler(context, hss_message_unpack(parcel->bytes));
    free(parcel);
    return 1;
}

void hss_reset(void)
{
    hss = (struct scripted_hss){.credentials = {.k = {1, 2, 3}, .opc = {4, 5, 6}}};
    for (unsigned i = 0; i < SIM_MAX_WORKERS; i++)
        hss.channels[i] = (struct hss_channel){submit, hand_over};
    hss.subscription = (struct subscription){
        .ambr = {50000000, 100000000},
        .profile_count = 2,
        .profiles = {{{8, "internet"}, 1, PDN_IPV4, false, {9, 8}, {64000000, 64000000}},
                     {{3, "ims"}, 2, PDN_IPV4V6, false, {5, 2}, {1000000, 1000000}}},
    };
}
