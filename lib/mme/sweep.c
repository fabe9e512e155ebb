/* What a worker knows of eNBs and gateways, and the sweep for what depended on a lost one. */
#include "lib/mme/esm/esm.h"

void on_enb_up(struct mme *mme, enb_ref_t enb, struct span id)
{
    struct known_enb *known = &mme->enbs[enb_association(enb)];
    known->ref = enb;
    memcpy(&known->id, id.data, sizeof known->id);
    mme->enb_end = (unsigned)max_size(mme->enb_end, enb_association(enb) + 1);
}

void on_enb_lost(struct mme *mme, enb_ref_t enb)
{
    struct known_enb *known = &mme->enbs[enb_association(enb)];
    known->ref = 0;
    known->lost_generation = enb_generation(enb);
    mme->sweep.wanted = true;
}

bool enb_is_lost(const struct mme *mme, enb_ref_t enb)
{
    uint16_t lost = mme->enbs[enb_association(enb)].lost_generation;
    return (int16_t)(enb_generation(enb) - lost) <= 0;
}

enb_ref_t enb_by_id(const struct mme *mme, struct s1ap_global_enb_id id)
{
    for (unsigned i = 0; i < mme->enb_end; i++)
        if (mme->enbs[i].ref && s1ap_enb_equal(mme->enbs[i].id, id))
            return mme->enbs[i].ref;
    return 0;
}

/* An index by eNB-UE-S1AP-ID would cost every connection, for a case that is rare. */
void on_forget_all(struct mme *mme, enb_ref_t enb, struct span ids)
{
    struct sweep *sweep = &mme->sweep;
    for (size_t at = 0; at < ids.len; at += sizeof(uint32_t)) {
        if (sweep->reset_count == MAX_PENDING_RESETS) {
            /* That connection stays until its UE comes back, or its eNB goes. */
            COUNT(mme, table_full);
            return;
        }
        struct pending_reset *reset = &sweep->resets[sweep->reset_count++];
        reset->enb = enb;
        memcpy(&reset->enb_ue_s1ap_id, ids.data + at, sizeof reset->enb_ue_s1ap_id);
        mme->enbs[enb_association(enb)].pending_resets++;
        sweep->wanted = true;
    }
}

/* The entry of a Reset that named the connection's id, or NULL. */
static struct pending_reset *find_reset(struct mme *mme, const struct connection *connection)
{
    if (mme->enbs[enb_association(connection->enb)].pending_resets == 0)
        return NULL;
    for (unsigned i = 0; i < mme->sweep.reset_count; i++) {
        struct pending_reset *reset = &mme->sweep.resets[i];
        if (reset->enb == connection->enb && reset->enb_ue_s1ap_id == connection->enb_ue_s1ap_id)
            return reset;
    }
    return NULL;
}

void note_enb_ue_s1ap_id(struct mme *mme, const struct connection *connection)
{
    for (struct pending_reset *reset; (reset = find_reset(mme, connection));)
        reset->enb_ue_s1ap_id = S1AP_MAX_ENB_UE_ID + 1;
}

static struct known_gateway *find_gateway(struct sweep *sweep, const struct ip_addr *addr)
{
    for (unsigned i = 0; i < sweep->gateway_count; i++)
        if (ip_equal(&sweep->gateways[i].addr, addr))
            return &sweep->gateways[i];
    return NULL;
}

void on_restart_counter(struct mme *mme, const struct gateway_message *notice)
{
    struct sweep *sweep = &mme->sweep;
    struct known_gateway *gateway = find_gateway(sweep, &notice->sgw.addr);
    /* Past the bound, Context Not Found tells each UE in its turn. */
    if (!gateway && sweep->gateway_count == MAX_KNOWN_GATEWAYS)
        return;
    if (!gateway)
        gateway = &sweep->gateways[sweep->gateway_count++];
    *gateway = (struct known_gateway){notice->sgw.addr, notice->restart_counter};
    sweep->wanted = sweep->wanted_for_ues = true;
}

bool mme_begin_sweep(struct mme *mme)
{
    struct sweep *sweep = &mme->sweep;
    if (sweep->resets_in_round > 0) {
        for (unsigned i = 0; i < sweep->resets_in_round; i++)
            mme->enbs[enb_association(sweep->resets[i].enb)].pending_resets--;
        sweep->reset_count -= sweep->resets_in_round;
        memmove(sweep->resets, sweep->resets + sweep->resets_in_round,
                sweep->reset_count * sizeof *sweep->resets);
    }
    bool wanted = sweep->wanted;
    sweep->resets_in_round = sweep->reset_count;
    sweep->includes_ues = sweep->wanted_for_ues;
    sweep->wanted = sweep->wanted_for_ues = false;
    return wanted;
}

/* TS 23.007 16.1.1: sessions made under another restart counter are gone. */
static void check_gateway(struct mme *mme, struct ue *ue)
{
    const struct known_gateway *gateway = find_gateway(&mme->sweep, &ue->sgw.addr);
    if (!gateway || !ue->has_restart_counter || ue->restart_counter == gateway->restart_counter)
        return;
    struct step step = step_for_ue(mme, ue);
    lose_bearers(&step, ue->active);
}

/* The cursor runs over the slots of connections, and from MAX_SLOTS on over those of UEs. */
bool mme_sweep(struct mme *mme, unsigned shard, unsigned *cursor)
{
    struct tables *tables = mme->host.tables;
    struct connection *connection = table_next(tables, TABLE_CONNECTIONS, shard, cursor);
    if (connection) {
        if (enb_is_lost(mme, connection->enb) || find_reset(mme, connection)) {
            struct step step = step_for(mme, connection);
            connection_dispatch(&step, EV_FORGOTTEN);
            finish_step(mme);
        }
        return true;
    }
    unsigned slot = (unsigned)max_size(*cursor, MAX_SLOTS) - MAX_SLOTS;
    struct ue *ue = mme->sweep.includes_ues ? table_next(tables, TABLE_UES, shard, &slot) : NULL;
    *cursor = MAX_SLOTS + slot;
    if (ue) {
        check_gateway(mme, ue);
        /* It was connected when we last ran, and is not paged while the gateway thinks so. */
        if (!ue->connection && ue->access_bearers)
            release_access_bearers_of(mme, ue, unawaited(ASKER_NOBODY, ue->imsi));
        finish_step(mme);
    }
    return ue != NULL;
}
