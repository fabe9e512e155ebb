/* The NAS requests that activate and modify a bearer (TS 24.301 8.3.3, 8.3.6, 8.3.18). */
#include "lib/mme/esm/esm.h"
#include "lib/nas/pco.h"

static void set_qos(struct nas_message *message, const struct bearer *bearer,
                    struct esm_bytes *bytes)
{
    const struct gbr_qos *rates = guaranteed_rates(bearer);
    nas_set(message, eps_qos, nas_eps_qos_encode(bearer->qos.qci, rates, bytes->qos));
    struct span extended =
        rates ? nas_extended_eps_qos_encode(rates, bytes->extended_qos) : (struct span){0};
    if (extended.len > 0)
        nas_set(message, extended_eps_qos, extended);
}

static void set_ambr(struct nas_message *message, struct bit_rates ambr, struct esm_bytes *bytes)
{
    if (!ambr.uplink && !ambr.downlink)
        return;
    nas_set(message, apn_ambr, nas_apn_ambr_encode(ambr, bytes->ambr));
    struct span extended = nas_extended_apn_ambr_encode(ambr, bytes->extended_ambr);
    if (extended.len > 0)
        nas_set(message, extended_apn_ambr, extended);
}

static void set_pco(struct nas_message *message, struct span pco, bool extended)
{
    if (pco.len > 0 && extended)
        nas_set(message, extended_pco, pco);
    else if (pco.len > 0 && pco.len <= PCO_MAX_LEN)
        nas_set(message, pco, pco);
}

void init_default_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                 const struct pdn_request *request, struct esm_bytes *bytes)
{
    nas_init_esm(message, NAS_ACTIVATE_DEFAULT_BEARER_REQUEST, bearer->ebi, request->pti);
    set_qos(message, bearer, bytes);
    nas_set_bytes(message, apn, bytes->apn, apn_encode(&bearer->pdn.apn, bytes->apn));
    nas_set(message, pdn_address, nas_pdn_address_encode(&bearer->pdn.address, bytes->address));
    set_ambr(message, bearer->pdn.ambr, bytes);
    if (request->esm_cause)
        nas_set(message, esm_cause, request->esm_cause);
    set_pco(message, (struct span){request->pco, request->pco_len}, request->pco_is_extended);
}

/* The phone frees its PTI at the first message that has it, and would refuse a second. */
static uint8_t pti_for(const struct gateway_message *request, unsigned index)
{
    return index == 0 ? request->pti : 0;
}

void init_dedicated_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                   const struct gateway_message *request, unsigned index,
                                   struct esm_bytes *bytes)
{
    nas_init_esm(message, NAS_ACTIVATE_DEDICATED_BEARER_REQUEST, bearer->ebi,
                 pti_for(request, index));
    nas_set(message, linked_ebi, bearer->linked_ebi);
    set_qos(message, bearer, bytes);
    nas_set(message, tft, request->bearers[index].tft);
    set_pco(message, request->pco, request->pco_is_extended);
}

struct bearer updated_bearer(const struct bearer *bearer, const struct gateway_bearer *update)
{
    struct bearer updated = *bearer;
    if (update->qos.qci) {
        updated.qos = update->qos;
        if (bearer->linked_ebi != bearer->ebi)
            updated.gbr = update->gbr;
    }
    return updated;
}

bool changes_qos(const struct bearer *bearer, const struct gateway_bearer *update)
{
    return update->qos.qci && (!qos_equal(update->qos, bearer->qos) ||
                               (guaranteed_rates(bearer) &&
                                memcmp(&update->gbr, &bearer->gbr, sizeof bearer->gbr) != 0));
}

void init_modify_bearer_request(struct nas_message *message, const struct bearer *bearer,
                                const struct gateway_message *request, unsigned index,
                                struct esm_bytes *bytes)
{
    const struct gateway_bearer *update = &request->bearers[index];
    nas_init_esm(message, NAS_MODIFY_BEARER_REQUEST, bearer->ebi, pti_for(request, index));
    if (changes_qos(bearer, update)) {
        struct bearer updated = updated_bearer(bearer, update);
        set_qos(message, &updated, bytes);
    }
    if (update->tft.len > 0)
        nas_set(message, tft, update->tft);
    set_ambr(message, request->ambr, bytes);
    set_pco(message, request->pco, request->pco_is_extended);
}
