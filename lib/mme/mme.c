/* The worker's entry points: each turns what came into one step of one connection. */
#include <stdlib.h>

#include "lib/mme/step.h"

struct mme *mme_create(const struct mme_host *host, const uint8_t seed[CRYPTO_SEED_LEN])
{
    struct mme *mme = calloc(1, sizeof *mme);
    if (!mme)
        return NULL;
    mme->host = *host;
    mme->crypto = crypto_create(seed);
    mme->lost_generation = calloc(host->max_enbs, sizeof *mme->lost_generation);
    if (!mme->crypto || !mme->lost_generation) {
        mme_destroy(mme);
        return NULL;
    }
    mme->full_name = nas_network_name_encode(host->config->network_full_name, mme->name_bytes[0]);
    mme->short_name = nas_network_name_encode(host->config->network_short_name, mme->name_bytes[1]);
    return mme;
}

void mme_destroy(struct mme *mme)
{
    if (!mme)
        return;
    crypto_destroy(mme->crypto);
    free(mme->lost_generation);
    free(mme);
}

const struct mme_counters *mme_counters(const struct mme *mme)
{
    return &mme->counters;
}

static void finish(struct mme *mme)
{
    if (mme->stamp)
        mme->host.finished(mme->host.context, mme->stamp);
    mme->stamp = 0;
}

void mme_receive(struct mme *mme, const struct mme_input *input, struct span body)
{
    switch ((enum mme_input_kind)input->kind) {
    case MME_INPUT_S1AP:
        mme->stamp = stamp_make(input->received_ns, EV_OTHER);
        s1ap_input(mme, input, body);
        break;
    case MME_INPUT_ENB_LOST:
        mme->lost_generation[enb_association(input->enb)] = enb_generation(input->enb);
        break;
    case MME_INPUT_HAND_ON:
        adopt_connection(mme, input, body);
        break;
    case MME_INPUT_CLOSED:
    case MME_INPUT_REFUSED:
        close_forwarder(mme, input, body);
        break;
    }
    finish(mme);
}

/* The connection that still waits for the answer with this token, if any. */
static struct connection *claim_answer(struct mme *mme, uint64_t token)
{
    struct connection *connection = connection_get(mme->host.tables, (handle_t)token);
    if (!connection || connection->awaited != token >> 32) {
        COUNT(mme, late_answers);
        return NULL;
    }
    connection->awaited = 0;
    mme->stamp = connection->stamp;
    return connection;
}

void mme_hss_answer(void *context, const struct hss_answer *answer)
{
    struct mme *mme = context;
    struct connection *connection = claim_answer(mme, answer->token);
    if (!connection)
        return;
    struct step step = step_for(mme, connection);
    step.hss = answer;
    step_dispatch(&step, EV_HSS_ANSWER);
    finish(mme);
}

void mme_gateway_answer(void *context, const struct gateway_answer *answer)
{
    struct mme *mme = context;
    if (answer->token >> 32 == 0)
        return; /* tell_gateway's */
    struct connection *connection = claim_answer(mme, answer->token);
    if (connection) {
        struct step step = step_for(mme, connection);
        step.gateway = answer;
        step_dispatch(&step, EV_GATEWAY_ANSWER);
        finish(mme);
    } else if (answer->procedure == GATEWAY_CREATE_SESSION && answer->result == GATEWAY_ACCEPTED) {
        /* Nobody else knows of this session, so nobody else would delete it. */
        tell_gateway(mme, GATEWAY_DELETE_SESSION, answer->imsi, answer->session.sgw_teid,
                     answer->ebi);
    }
}

bool mme_expire(struct mme *mme, unsigned shard)
{
    struct connection *connection =
        connection_expired(mme->host.tables, shard, mme->host.clock->now_ms);
    if (!connection)
        return false;
    struct step step = step_for(mme, connection);
    step_expire(&step);
    return true;
}

bool mme_sweep(struct mme *mme, unsigned shard, unsigned *slot)
{
    struct connection *connection = connection_next(mme->host.tables, shard, slot);
    if (connection && enb_is_lost(mme, connection->enb)) {
        struct step step = step_for(mme, connection);
        step_dispatch(&step, EV_ENB_LOST);
    }
    return connection != NULL;
}
