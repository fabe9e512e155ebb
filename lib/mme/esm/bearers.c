/* A UE's set of bearers, and what the gateway is told of changes to it. */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"

struct bearer *bearer_allocate(const struct step *step, unsigned linked_ebi)
{
    struct ue *ue = step->ue;
    /* In rotation, so that a late message about a bearer that is gone meets no new one. */
    unsigned ebi = ue->last_ebi;
    for (unsigned tried = 0; tried < MAX_BEARERS; tried++) {
        ebi = ebi >= EBI_FIRST && ebi < EBI_LAST ? ebi + 1 : EBI_FIRST;
        if (ue->allocated & ebi_bit(ebi))
            continue;
        ue->last_ebi = (uint8_t)ebi;
        struct bearer *bearer = bearer_new(tables_of(step), ue, ebi, linked_ebi ? linked_ebi : ebi);
        if (!bearer)
            COUNT(step->mme, table_full);
        return bearer;
    }
    return NULL;
}

const struct gbr_qos *guaranteed_rates(const struct bearer *bearer)
{
    static const struct gbr_qos none;
    if (bearer->linked_ebi == bearer->ebi)
        return NULL;
    /* TS 23.203 table 6.1.7. Gateways put maximum rates on other bearers too. */
    uint8_t qci = bearer->qos.qci;
    bool standard_non_gbr =
        (qci >= 5 && qci <= 10) || qci == 69 || qci == 70 || qci == 79 || qci == 80;
    bool operator_non_gbr = qci >= 128 && rates_equal(bearer->gbr.guaranteed, none.guaranteed);
    return standard_non_gbr || operator_non_gbr ? NULL : &bearer->gbr;
}

ebi_set with_dependants(const struct step *step, ebi_set ebis)
{
    ebis &= step->ue->allocated;
    for_each_ebi (ebi, step->ue->allocated & ~step->ue->defaults & ~ebis)
        if (ebis & ebi_bit(bearer_of(step, ebi)->linked_ebi))
            ebis |= ebi_bit(ebi);
    return ebis;
}

/* Those of `ebis` that belong to one PDN, with their tunnels at the eNB. Returns how many. */
static unsigned list_pdn(const struct step *step, unsigned default_ebi, ebi_set ebis,
                         struct gateway_bearer list[MAX_BEARERS])
{
    unsigned count = 0;
    for_each_ebi (ebi, ebis & step->ue->active) {
        const struct bearer *bearer = bearer_of(step, ebi);
        if (bearer->linked_ebi == default_ebi)
            list[count++] =
                (struct gateway_bearer){.ebi = (uint8_t)ebi, .enb_s1u = bearer->enb_s1u};
    }
    return count;
}

void delete_at_gateway(const struct step *step, ebi_set ebis)
{
    for_each_ebi (ebi, step->ue->active & step->ue->defaults) {
        struct gateway_bearer list[MAX_BEARERS];
        bool whole = ebis & ebi_bit(ebi);
        struct gateway_message request = gateway_request(
            step->ue, whole ? GATEWAY_DELETE_SESSION : GATEWAY_DELETE_BEARER_COMMAND);
        request.ebi = (uint8_t)ebi;
        request.has_location = true;
        request.bearers = list;
        if (step->connection)
            request.token = unawaited_on(step->connection);
        request.bearer_count = whole ? 0 : list_pdn(step, ebi, ebis, list);
        if (whole || request.bearer_count > 0)
            gateway_send(step->mme, &request);
    }
}

void free_bearers(const struct step *step, ebi_set ebis)
{
    for_each_ebi (ebi, ebis & step->ue->allocated)
        bearer_free(tables_of(step), step->ue, ebi);
    ue_changed(tables_of(step), step->ue);
}

ebi_set drop_bearers(struct step *step, ebi_set ebis)
{
    ebis = with_dependants(step, ebis & step->ue->active);
    if (!ebis)
        return 0;
    counter_add(&step->mme->counters.bearers_deactivated, (uint64_t)__builtin_popcount(ebis));
    delete_at_gateway(step, ebis);
    free_bearers(step, ebis);
    if (!step->ue->active)
        detach_by_network(step, NAS_DETACH_REATTACH_REQUIRED, "its last PDN is gone");
    return ebis;
}

unsigned modify_bearers(const struct step *step, ebi_set ebis, uint64_t token)
{
    struct ue *ue = step->ue;
    unsigned sent = 0;
    for_each_ebi (ebi, ue->active & ue->defaults) {
        struct gateway_bearer list[MAX_BEARERS];
        struct gateway_message request = gateway_request(ue, GATEWAY_MODIFY_BEARER);
        request.token = token;
        request.location = (struct gateway_location){step->connection->tai, step->connection->ecgi};
        request.ebi = (uint8_t)ebi;
        request.has_location = true;
        request.bearers = list;
        request.bearer_count = list_pdn(step, ebi, ebis, list);
        sent += request.bearer_count > 0 && gateway_send(step->mme, &request);
    }
    ue->access_bearers = true;
    ue->downlink_waits = ue->downlink_offered = false;
    ue_changed(tables_of(step), ue);
    return sent;
}

/* A rate of 0 was not given, and limits nothing. */
static uint64_t lower_rate(uint64_t a, uint64_t b)
{
    return a && (a < b || !b) ? a : b;
}

struct bit_rates ue_ambr(const struct step *step)
{
    struct bit_rates sum = {0};
    for_each_ebi (ebi, step->ue->defaults) {
        sum.uplink += bearer_of(step, ebi)->pdn.ambr.uplink;
        sum.downlink += bearer_of(step, ebi)->pdn.ambr.downlink;
    }
    return (struct bit_rates){lower_rate(sum.uplink, step->ue->subscribed_ambr.uplink),
                              lower_rate(sum.downlink, step->ue->subscribed_ambr.downlink)};
}

static struct gateway_bearer describe_bearer(const struct bearer *bearer)
{
    struct gateway_bearer described = {
        .ebi = bearer->ebi,
        .qos = bearer->qos,
        .sgw_s1u = bearer->sgw_s1u,
        .pgw_s5u = bearer->pgw_s5u,
    };
    if (bearer->linked_ebi != bearer->ebi)
        described.gbr = bearer->gbr;
    return described;
}

void describe_pdn(struct tables *tables, struct ue *ue, unsigned default_ebi,
                  struct pdn_description *description)
{
    const struct bearer *first = bearer_get(tables, ue, default_ebi);
    description->session = (struct gateway_session){
        .msisdn = ue->msisdn,
        .imeisv = ue->imeisv,
        .apn = first->pdn.apn,
        .apn_verified = true,
        .address = first->pdn.address,
        .ambr = first->pdn.ambr,
        .pgw = first->pdn.pgw,
    };
    struct gateway_message *message = &description->message;
    *message = gateway_request(ue, GATEWAY_CREATE_SESSION);
    message->ebi = (uint8_t)default_ebi;
    message->relocation = message->has_location = true;
    message->session = &description->session;
    message->bearers = description->bearers;
    description->bearers[message->bearer_count++] = describe_bearer(first);
    for_each_ebi (ebi, ue->active & ~ue->defaults)
        if (bearer_get(tables, ue, ebi)->linked_ebi == default_ebi)
            description->bearers[message->bearer_count++] =
                describe_bearer(bearer_get(tables, ue, ebi));
}
