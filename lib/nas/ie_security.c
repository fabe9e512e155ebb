/* The security capabilities that a Security Mode Command replays (TS 24.301 9.9.3.36). */
#include "lib/nas/ie.h"

static uint8_t octet_or_zero(struct span value, size_t index)
{
    return index < value.len ? value.data[index] : 0;
}

struct span nas_security_capability_encode(struct span ue_network_capability,
                                           struct span ms_network_capability,
                                           uint8_t out[NAS_SECURITY_CAPABILITY_SIZE])
{
    uint8_t uea = octet_or_zero(ue_network_capability, 2);
    /* The top bit is UCS2 support there, and spare here. */
    uint8_t uia = octet_or_zero(ue_network_capability, 3) & 0x7f;
    /* GEA/1 is in the first octet, and GEA/2 to GEA/7 in the second (TS 24.008 10.5.5.12). */
    uint8_t gea = ((octet_or_zero(ms_network_capability, 0) & 0x80) |
                   (octet_or_zero(ms_network_capability, 1) & 0x7e)) >>
                  1;

    out[0] = octet_or_zero(ue_network_capability, 0);
    out[1] = octet_or_zero(ue_network_capability, 1);
    out[2] = uea;
    out[3] = uia;
    out[4] = gea;
    /* The octets of a mode go in only if it, or a later one, has an algorithm. */
    return (struct span){out, gea ? 5 : uea || uia ? 4 : 2};
}
