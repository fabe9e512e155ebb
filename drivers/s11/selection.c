/* The choice of gateways by cell, TAC and APN: the best match wins, and equals take turns. */
#include "drivers/s11/driver.h"

/* Each outweighs all the later ones together. */
enum merit {
    IS_UP = 1 << 5,
    HAS_APN = 1 << 4,
    HAS_CELL = 1 << 3,
    HAS_TAC = 1 << 2,
    IS_GENERAL = 1 << 1,
    SHARES_FAMILY = 1 << 0,
};

#define UNUSABLE (-1)

static int location_merit(const struct s11_gateway *gateway,
                          const struct gateway_location *location)
{
    int merit = gateway->tac_count + gateway->cell_count + gateway->apn_count ? 0 : IS_GENERAL;
    for (unsigned i = 0; i < gateway->tac_count; i++)
        merit |= gateway->tacs[i] == location->tai.tac ? HAS_TAC : 0;
    for (unsigned i = 0; i < gateway->cell_count; i++)
        merit |= gateway->cells[i] == location->ecgi.cell_id ? HAS_CELL : 0;
    return merit;
}

/* Each set of equals has its own turn, so that areas which overlap do not disturb each other. */
static unsigned choose(const int *merits, unsigned count, unsigned *turns)
{
    unsigned best[S11_MAX_GATEWAYS] = {0};
    unsigned equals = 1;
    for (unsigned i = 1; i < count; i++) {
        if (merits[i] > merits[best[0]])
            equals = 0;
        if (equals == 0 || merits[i] == merits[best[0]])
            best[equals++] = i;
    }
    if (equals == 1)
        return best[0];
    uint32_t set = crc32c(0, (const uint8_t *)best, equals * sizeof *best);
    return best[turns[set % S11_TURNS]++ % equals];
}

static int sgw_merit(const struct s11 *s11, unsigned i, const struct gateway_location *location)
{
    if (!s11->paths[i])
        return UNUSABLE;
    return location_merit(&s11->config.sgws[i], location) |
           (counter_read(&s11->paths[i]->is_down) ? 0 : IS_UP);
}

const struct ip_addr *s11_select_sgw(struct s11 *s11, const struct gateway_location *location)
{
    if (s11->config.sgw_count == 0)
        return NULL;
    int merits[S11_MAX_GATEWAYS];
    for (unsigned i = 0; i < s11->config.sgw_count; i++)
        merits[i] = sgw_merit(s11, i, location);
    return &s11->config.sgws[choose(merits, s11->config.sgw_count, s11->sgw_turns)].endpoint.addr;
}

struct ip_addr s11_select_pgw(struct s11 *s11, const struct gateway_message *request,
                              const struct ip_addr *sgw)
{
    if (s11->config.pgw_count == 0)
        return *sgw;
    int merits[S11_MAX_GATEWAYS];
    for (unsigned i = 0; i < s11->config.pgw_count; i++) {
        const struct s11_gateway *pgw = &s11->config.pgws[i];
        merits[i] = location_merit(pgw, &request->location);
        for (unsigned j = 0; j < pgw->apn_count; j++)
            merits[i] |= apn_equal(&pgw->apns[j], &request->session->apn) ? HAS_APN : 0;
        /* As in Open5GS, the first serves what none is meant for. */
        if (merits[i] == 0 && i > 0)
            merits[i] = UNUSABLE;
        else if (pgw->endpoint.addr.family == sgw->family)
            merits[i] |= SHARES_FAMILY;
    }
    return s11->config.pgws[choose(merits, s11->config.pgw_count, s11->pgw_turns)].endpoint.addr;
}

/* Only a better match that is up is worth a move. */
bool s11_prefers_other(const struct s11 *s11, const struct ip_addr *sgw,
                       const struct gateway_location *location)
{
    const struct gtpv2_path *path = gtpv2_path_to(s11->endpoint, sgw);
    if (!path || !path->origin->is_configured)
        return false;
    int present = UNUSABLE;
    int other = UNUSABLE;
    for (unsigned i = 0; i < s11->config.sgw_count; i++) {
        int merit = sgw_merit(s11, i, location);
        if (s11->paths[i] == path->origin)
            present = (merit | IS_UP) > present ? merit | IS_UP : present;
        else
            other = merit > other ? merit : other;
    }
    return other > present;
}
