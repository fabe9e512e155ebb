/* A phone's context in its eNB, and the E-RABs in it. Clauses are those of TS 36.413. */
#include "bench/load/model/ran_private.h"

#include "lib/base/hash.h"

static const struct s1ap_erab *end_of(const struct s1ap_erabs *erabs)
{
    return erabs->items + erabs->count;
}

static uint16_t ids_of(const struct s1ap_erabs *erabs)
{
    uint16_t ids = 0;
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++)
        ids |= erab->id <= EBI_LAST ? 1U << erab->id : 1;
    return ids;
}

static uint16_t digest(const struct fteid *tunnel)
{
    return (uint16_t)(crc32c(tunnel->teid, tunnel->addr.bytes, sizeof tunnel->addr.bytes) %
                          UINT16_MAX +
                      1);
}

enum failure ran_note_tunnels(const struct reception *reception, struct ran_tunnels *tunnels,
                              unsigned *changes)
{
    const struct s1ap_erabs *erabs = &reception->message->erabs;
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++) {
        if (erab->id < EBI_FIRST || erab->id > EBI_LAST)
            return FAILURE_BEARER;
        if (erab->tunnel.addr.family == IP_NONE || erab->tunnel.teid == 0)
            return FAILURE_TUNNEL;
        uint16_t *known = &tunnels->digests[erab->id - EBI_FIRST];
        uint16_t given = digest(&erab->tunnel);
        *changes += *known && *known != given;
        *known = given;
    }
    return FAILURE_NONE;
}

enum failure ran_check_capabilities(const struct reception *reception)
{
    const struct s1ap_message *message = reception->message;
    struct s1ap_security_capabilities own = ran_security_capabilities(reception->ran);
    bool differ = S1AP_HAS(message, security_capabilities) &&
                  (message->security_capabilities.encryption != own.encryption ||
                   message->security_capabilities.integrity != own.integrity);
    return differ ? FAILURE_CAPABILITIES : FAILURE_NONE;
}

static enum failure check_rates(const struct reception *reception)
{
    const struct s1ap_erabs *erabs = &reception->message->erabs;
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++)
        if (!phone_has_bearer(reception->phone, erab->id) ||
            (reception->phone->gbr_bearers >> erab->id & 1 && !erab->has_gbr))
            return FAILURE_BEARER;
    return FAILURE_NONE;
}

enum failure ran_check_erabs(struct reception *reception)
{
    const struct s1ap_erabs *erabs = &reception->message->erabs;
    uint16_t ids = ids_of(erabs);
    if ((unsigned)__builtin_popcount(ids) != erabs->count ||
        phone_match_bearers(&reception->ran->environment, reception->phone, ids))
        return FAILURE_BEARER;
    return check_rates(reception);
}

/* Reports success for each of the E-RABs. Responses that have no place for a tunnel omit it. */
static void confirm(struct reception *reception, enum s1ap_type type,
                    const struct s1ap_erabs *erabs)
{
    struct s1ap_message *response = ran_compose(reception->ran, reception->connection, type);
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++)
        S1AP_ADD_ERAB(response, erabs, erab->id)->tunnel =
            ran_tunnel(reception->connection, erab->id, false);
    ran_send(reception->ran, reception->connection);
}

static enum failure deliver_each(struct reception *reception)
{
    enum failure failure = FAILURE_NONE;
    const struct s1ap_erabs *erabs = &reception->message->erabs;
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++)
        if (!failure && erab->nas_pdu.len)
            failure = ran_deliver_nas(reception, erab->nas_pdu, erab);
    return failure;
}

static enum failure check_context(struct reception *reception)
{
    struct ran *ran = reception->ran;
    const struct s1ap_message *request = reception->message;
    struct ran_ue *ue = reception->ue;
    enum failure failure = phone_connect_radio(reception->phone, request->security_key);
    if (!failure)
        failure = ran_check_capabilities(reception);
    if (failure)
        return failure;

    /* An MME that stores the radio capability must return it unchanged (TS 23.401 5.11.2). */
    struct span own = {ran->radio_capability, ran->config.radio_capability_len};
    if (own.len && S1AP_HAS(request, radio_capability) &&
        !span_equal(request->radio_capability, own))
        return FAILURE_RADIO_CAPABILITY;
    if ((ue->awaited & (MILESTONE_CONTEXT | MILESTONE_RELEASE)) != MILESTONE_CONTEXT)
        return FAILURE_UNEXPECTED_S1AP;

    /* A tunnel that differs now has changed without the last eNB being told. */
    unsigned changes = 0;
    for (uint8_t ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++)
        if (!phone_has_bearer(reception->phone, ebi))
            ue->tunnels.digests[ebi - EBI_FIRST] = 0;
    failure = ran_note_tunnels(reception, &ue->tunnels, &changes);
    return changes ? FAILURE_TUNNEL : failure;
}

/* 8.3.1 */
enum failure ran_on_context_setup(struct reception *reception)
{
    struct ran *ran = reception->ran;
    struct ran_connection *connection = reception->connection;
    enum failure failure = check_context(reception);
    if (failure) {
        ran_send_cause(ran, connection, S1AP_INITIAL_CONTEXT_SETUP_FAILURE,
                       S1AP_CAUSE_FAILURE_IN_RADIO_INTERFACE_PROCEDURE);
        connection->state = CONNECTION_CLOSING;
        return failure;
    }

    if (ran->config.radio_capability_len && !S1AP_HAS(reception->message, radio_capability)) {
        struct s1ap_message *indication =
            ran_compose(ran, connection, S1AP_UE_CAPABILITY_INFO_INDICATION);
        S1AP_SET(indication, radio_capability,
                 (struct span){ran->radio_capability, ran->config.radio_capability_len});
        ran_send(ran, connection);
    }
    confirm(reception, S1AP_INITIAL_CONTEXT_SETUP_RESPONSE, &reception->message->erabs);
    ran_pass(reception, MILESTONE_CONTEXT);
    failure = deliver_each(reception);
    return failure || !phone_registered(reception->phone) ? failure : ran_check_erabs(reception);
}

/* 8.3.4 */
enum failure ran_on_context_modification(struct reception *reception)
{
    enum failure failure = ran_check_capabilities(reception);
    if (!failure && S1AP_HAS(reception->message, security_key))
        failure = phone_connect_radio(reception->phone, reception->message->security_key);
    if (failure)
        return failure;
    ran_compose(reception->ran, reception->connection, S1AP_UE_CONTEXT_MODIFICATION_RESPONSE);
    ran_send(reception->ran, reception->connection);
    return FAILURE_NONE;
}

/* 8.2.1 */
enum failure ran_on_erab_setup(struct reception *reception)
{
    unsigned changes = 0;
    enum failure failure = ran_note_tunnels(reception, &reception->ue->tunnels, &changes);
    if (failure)
        return failure;
    confirm(reception, S1AP_ERAB_SETUP_RESPONSE, &reception->message->erabs);
    failure = deliver_each(reception);
    return failure ? failure : check_rates(reception);
}

/* 8.2.2 */
enum failure ran_on_erab_modify(struct reception *reception)
{
    confirm(reception, S1AP_ERAB_MODIFY_RESPONSE, &reception->message->erabs);
    enum failure failure = deliver_each(reception);
    return failure ? failure : check_rates(reception);
}

/* 8.2.3. Every bearer that the NAS message ends must lose its E-RAB too. */
enum failure ran_on_erab_release(struct reception *reception)
{
    const struct s1ap_message *command = reception->message;
    uint16_t released = ids_of(&command->released_erabs);
    uint16_t kept = phone_bearers(reception->phone) & ~released;
    confirm(reception, S1AP_ERAB_RELEASE_RESPONSE, &command->released_erabs);
    enum failure failure = S1AP_HAS(command, nas_pdu)
                               ? ran_deliver_nas(reception, command->nas_pdu, NULL)
                               : FAILURE_NONE;
    if (failure)
        return failure;
    phone_drop_bearers(&reception->ran->environment, reception->phone, released);
    return phone_bearers(reception->phone) == kept ? FAILURE_NONE : FAILURE_BEARER;
}

/* The source of a handover turns changes down, and the MME tries again later (8.2.1.2, 8.2.2.2). */
enum failure ran_refuse_erabs(struct reception *reception)
{
    const struct s1ap_message *request = reception->message;
    bool release = request->type == S1AP_ERAB_RELEASE_COMMAND;
    enum s1ap_type type = release                                    ? S1AP_ERAB_RELEASE_RESPONSE
                          : request->type == S1AP_ERAB_SETUP_REQUEST ? S1AP_ERAB_SETUP_RESPONSE
                                                                     : S1AP_ERAB_MODIFY_RESPONSE;
    struct s1ap_message *response = ran_compose(reception->ran, reception->connection, type);
    const struct s1ap_erabs *erabs = release ? &request->released_erabs : &request->erabs;
    for (const struct s1ap_erab *erab = erabs->items; erab < end_of(erabs); erab++)
        S1AP_ADD_ERAB(response, failed_erabs, erab->id)->cause = ran_handover_cause(reception->ue);
    ran_send(reception->ran, reception->connection);
    return FAILURE_NONE;
}
