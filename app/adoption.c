#include "app/adoption.h"

#include "app/node.h"

struct adoption {
    struct tables *tables;
    struct ue *ue;
    bool has_session;
};

static void take_new_tunnels(void *context, const struct gateway_message *answer)
{
    struct adoption *adoption = context;
    if (answer->result != GATEWAY_ACCEPTED)
        return;
    adoption->has_session = true;
    adoption->ue->sgw = answer->sgw;
    for (unsigned i = 0; i < answer->bearer_count; i++) {
        const struct gateway_bearer *created = &answer->bearers[i];
        struct bearer *bearer = bearer_get(adoption->tables, adoption->ue, created->ebi);
        if (!bearer)
            continue;
        bearer->sgw_s1u = created->sgw_s1u;
        bearer->pgw_s5u = created->pgw_s5u;
        if (bearer->ebi == bearer->linked_ebi && answer->session)
            bearer->pdn.pgw = answer->session->pgw;
    }
}

/* It died with us, and its tunnels to eNBs with it. It takes back every PDN of the UE or none. */
static bool rebuild_at_embedded_gateway(struct node *node, struct ue *ue)
{
    struct embedded_gateway *gateway = node->peers.gateway;
    struct adoption adoption = {node->tables, ue};
    ue->access_bearers = false;
    for_each_ebi (ebi, ue->defaults) {
        struct pdn_description pdn;
        describe_pdn(node->tables, ue, ebi, &pdn);
        if (embedded_gateway_adopt(gateway, &pdn.message, take_new_tunnels, &adoption))
            continue;
        unsigned channel = node->routing.channel_of(node->routing.context, shard_of_imsi(ue->imsi));
        if (adoption.has_session)
            embedded_gateway_forget(gateway, channel, ue->imsi, ue->sgw.teid);
        return false;
    }
    return true;
}

bool adopt_sessions(void *context, struct ue *ue)
{
    struct node *node = context;
    bool embedded = node->peers.gateway != NULL;
    if (is_embedded_sgw(&ue->sgw) != embedded ||
        (embedded && !rebuild_at_embedded_gateway(node, ue)))
        return false;
    mme_restored(&node->config.mme, node->tables, ue);
    return true;
}
