/* What X2 and S1 handover have in common: the record, the next hop, and a change of S-GW. */
#include "lib/mme/esm/esm.h"
#include "lib/mme/s1/s1.h"

bool handover_begin(struct step *step, const struct ue *ue)
{
    struct handover *handover = table_new(tables_of(step), TABLE_HANDOVERS, shard_of_step(step));
    if (!handover) {
        COUNT(step->mme, table_full);
        return false;
    }
    handover->imsi = ue->imsi;
    handover->ue = ue->pooled.handle;
    handover->s11_teid = ue->s11_teid;
    handover->ebis = ue->active;
    handover->cause = S1AP_CAUSE_HO_FAILURE_IN_TARGET;
    step->handover = handover;
    step->connection->handover = handover->pooled.handle;
    return true;
}

static void delete_other_sessions(const struct step *step)
{
    struct handover *handover = step->handover;
    for_each_ebi (ebi, handover->relocated)
        delete_session(step->mme, handover->imsi, handover->other_sgw, ebi, true);
    handover->relocated = 0;
}

/* A deletion takes all the UE's forwarding tunnels at that S-GW, so it is left to the last user. */
static bool forwarding_is_shared(const struct step *step, const struct ue *ue)
{
    const struct handover *last =
        ue ? table_get(tables_of(step), TABLE_HANDOVERS, ue->forwarding) : NULL;
    return last && last != step->handover && last->ue == step->handover->ue &&
           fteid_equal(&last->forwarding_sgw, &step->handover->forwarding_sgw);
}

void handover_end(struct step *step)
{
    struct handover *handover = step->handover;
    if (!handover)
        return;
    struct ue *ue = table_get(tables_of(step), TABLE_UES, handover->ue);
    if (ue && ue->target == step->connection->pooled.handle) {
        ue->target = 0;
        COUNT(step->mme, handover_failures);
        struct step source = step_for_ue(step->mme, ue);
        if (handover->source_waits)
            send_preparation_failure(&source, handover->cause);
    }
    if (handover->forwarding_sgw.teid && !forwarding_is_shared(step, ue))
        gateway_send(step->mme, &(struct gateway_message){
                                    .token = unawaited(ASKER_NOBODY, handover->imsi),
                                    .imsi = handover->imsi,
                                    .procedure = GATEWAY_DELETE_FORWARDING,
                                    .mme_teid = handover->s11_teid,
                                    .sgw = handover->forwarding_sgw,
                                });
    delete_other_sessions(step);
    blob_free(tables_of(step), &handover->container);
    table_free(tables_of(step), TABLE_HANDOVERS, &handover->pooled);
    step->handover = NULL;
    step->connection->handover = 0;
    step->connection->awaited.serial = 0;
}

struct step moving(const struct step *step)
{
    struct step with_ue = *step;
    with_ue.ue = table_get(tables_of(step), TABLE_UES, step->handover->ue);
    return with_ue;
}

void add_next_hop(const struct step *step, struct s1ap_message *message)
{
    struct ue *ue = step->ue;
    /* 7.2.8.1.1: hop 1 belongs to the context setup. Few UEs move, so it is derived only now. */
    if (ue->hops == 0) {
        kdf_kenb(ue->security.kasme, ue->kenb_count, ue->next_hop);
        kdf_nh(ue->security.kasme, ue->next_hop, ue->next_hop);
        ue->hops = 1;
    }
    kdf_nh(ue->security.kasme, ue->next_hop, ue->next_hop);
    ue->hops++;
    ue_changed(tables_of(step), ue);
    struct s1ap_security_context *security = S1AP_PUT(message, security_context);
    security->ncc = ue->hops % 8;
    memcpy(security->next_hop, ue->next_hop, sizeof security->next_hop);
}

static int after_relocation(const struct step *step)
{
    return step->handover->is_s1 ? ST_REQUESTING_HANDOVER : ST_SWITCHING_PATH;
}

int relocate_if_due(const struct step *step)
{
    const struct gateway_channel *gateway = step->mme->host.gateway;
    struct gateway_location location = {step->connection->tai, step->connection->ecgi};
    return gateway->prefers_other(gateway, &moving(step).ue->sgw.addr, &location)
               ? ST_RELOCATING
               : after_relocation(step);
}

/*
 * TS 23.401 5.5.1.1.3: over X2 the P-GW follows each PDN at once, so one that has moved cannot go
 * back. The bearers that have not moved are given up instead. False if no PDN has moved.
 */
static bool keep_what_has_moved(struct step *step)
{
    struct handover *handover = step->handover;
    ebi_set moved = 0;
    for_each_ebi (ebi, step->ue->active)
        moved |= ip_len(&tunnels_of(step, ebi)->sgw_s1u.addr) ? ebi_bit(ebi) : 0;
    if (!(moved & handover->relocated))
        return false;
    handover->refused |= drop_bearers(step, step->ue->active & ~moved);
    return true;
}

/* The S-GW that the UE has can go on serving it, which is better than no handover. */
int give_up_relocation(void *context)
{
    struct step *step = context;
    COUNT(step->mme, peer_failures);
    log_step(step, WARN, "the new S-GW did not take all its sessions");
    step->connection->awaited.serial = 0;
    if (step->handover->is_s1 || !keep_what_has_moved(step))
        delete_other_sessions(step);
    return after_relocation(step);
}

/* One at a time, since the first answer gives the TEID for the others. */
int relocate_next_pdn(void *context)
{
    struct step *step = context;
    struct handover *handover = step->handover;
    struct ue *ue = moving(step).ue;
    ebi_set left = handover->ebis & ue->active & ue->defaults & ~handover->relocated;
    if (!left)
        return after_relocation(step);
    struct pdn_description pdn;
    describe_pdn(tables_of(step), ue, (unsigned)__builtin_ctz(left), &pdn);
    pdn.message.token = await_answer(step, ASKER_RELOCATION);
    pdn.message.sgw = handover->other_sgw;
    pdn.message.handover_preparation = handover->is_s1;
    pdn.message.location = (struct gateway_location){step->connection->tai, step->connection->ecgi};
    /* TS 23.401 5.5.1.1.3: over X2 the UE has already moved, so its tunnels are known. */
    for (unsigned i = 0; i < pdn.message.bearer_count; i++) {
        pdn.bearers[i].sgw_s1u = (struct fteid){0};
        if (!handover->is_s1)
            pdn.bearers[i].enb_s1u = bearer_get(tables_of(step), ue, pdn.bearers[i].ebi)->enb_s1u;
    }
    return gateway_send(step->mme, &pdn.message) ? FSM_STAY : give_up_relocation(step);
}

int on_pdn_relocated(void *context)
{
    struct step *step = context;
    struct handover *handover = step->handover;
    const struct gateway_message *answer = step->gateway;
    if (answer->result != GATEWAY_ACCEPTED || !ebi_bit(answer->ebi))
        return give_up_relocation(step);
    handover->other_sgw = answer->sgw;
    handover->has_restart_counter = answer->has_restart_counter;
    handover->restart_counter = answer->restart_counter;
    handover->relocated |= ebi_bit(answer->ebi);
    for (unsigned i = 0; i < answer->bearer_count; i++)
        if (ebi_bit(answer->bearers[i].ebi) && answer->bearers[i].result == GATEWAY_ACCEPTED)
            tunnels_of(step, answer->bearers[i].ebi)->sgw_s1u = answer->bearers[i].sgw_s1u;

    struct step with_ue = moving(step);
    for_each_ebi (ebi, with_dependants(&with_ue, ebi_bit(answer->ebi)) & with_ue.ue->active)
        if (!ip_len(&tunnels_of(step, ebi)->sgw_s1u.addr))
            return give_up_relocation(step);
    return ST_RELOCATING;
}

void commit_relocation(const struct step *step)
{
    struct handover *handover = step->handover;
    struct ue *ue = step->ue;
    if (!handover->relocated)
        return;
    COUNT(step->mme, sgw_relocations);
    /* A PDN that went meanwhile has been deleted at the old S-GW alone. */
    for_each_ebi (ebi, handover->relocated & ~ue->active)
        delete_session(step->mme, ue->imsi, handover->other_sgw, ebi, true);
    handover->relocated &= ue->active;
    for_each_ebi (ebi, ue->active)
        bearer_of(step, ebi)->sgw_s1u = tunnels_of(step, ebi)->sgw_s1u;
    struct fteid old = ue->sgw;
    ue->sgw = handover->other_sgw;
    handover->other_sgw = old;
    ue->has_restart_counter = handover->has_restart_counter;
    ue->restart_counter = handover->restart_counter;
    ue_changed(tables_of(step), ue);
}
