/*
 * With a million phones nearly every record is a cache miss, and each leads to the next:
 * connection, then UE. So a burst is walked once for each link of that chain, and the misses of a
 * pass overlap.
 */
#include "lib/mme/step.h"

static void prefetch_named(struct tables *tables, const struct mme_input *input)
{
    prefetch_shard(tables, input->shard);
    if (input->hint_kind == HINT_CONNECTION)
        prefetch_record(tables, TABLE_CONNECTIONS, input->hint, sizeof(struct connection));
    else if (input->hint_kind == HINT_M_TMSI)
        prefetch_identities(tables, 0, input->hint);
}

/* Returns the procedure of an attach that is about to make its UE, if that is what comes. */
static handle_t prefetch_linked(struct tables *tables, const struct mme_input *input)
{
    if (input->hint_kind == HINT_M_TMSI)
        prefetch_record(tables, TABLE_UES, guess_ue(tables, input->hint), sizeof(struct ue));
    else if (input->hint_kind == HINT_NEWCOMER)
        prefetch_new(tables, TABLE_PROCEDURES, input->shard, sizeof(struct procedure));
    if (input->hint_kind == HINT_M_TMSI || input->hint_kind == HINT_NEWCOMER)
        prefetch_new(tables, TABLE_CONNECTIONS, input->shard, sizeof(struct connection));

    /* A forwarded message names a connection of another shard, which is not ours to read. */
    bool is_ours = input->hint_kind == HINT_CONNECTION && shard_of(input->hint) == input->shard;
    const struct connection *connection =
        is_ours ? table_get(tables, TABLE_CONNECTIONS, input->hint) : NULL;
    if (!connection)
        return 0;
    prefetch_record(tables, TABLE_UES, connection->ue, sizeof(struct ue));
    prefetch_record(tables, TABLE_PROCEDURES, connection->procedure,
                    offsetof(struct procedure, pdn.pco));
    return connection->fsm.state == ST_SECURING ? connection->procedure : 0;
}

void mme_prefetch(const struct mme *mme, const void *const *inputs, unsigned count)
{
    struct tables *tables = mme->host.tables;
    handle_t securing[MME_PREFETCH_BURST];
    for (unsigned i = 0; i < count; i++)
        prefetch_named(tables, inputs[i]);
    for (unsigned i = 0; i < count; i++)
        securing[i] = prefetch_linked(tables, inputs[i]);
    for (unsigned i = 0; i < count; i++) {
        const struct procedure *procedure =
            securing[i] ? table_get(tables, TABLE_PROCEDURES, securing[i]) : NULL;
        if (procedure) {
            prefetch_identities(tables, procedure->imsi, procedure->id);
            prefetch_new(tables, TABLE_UES, shard_of(securing[i]), sizeof(struct ue));
        }
    }
}
