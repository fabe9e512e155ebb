/* Prints every kind of datagram that an endpoint sends, one a line, for test_gtpv2_wire.py. */
#include <stdio.h>

#include "lib/base/text.h"
#include "tests/unit/gtpv2/network.h"

static void print(const uint8_t *data, size_t len)
{
    static char text[2 * GTPV2_MAX_SIZE + 1];
    puts(hex_format(data, len, text));
}

int main(void)
{
    uint8_t out[GTPV2_MAX_SIZE];
    for (size_t i = 0; i < sample_count; i++)
        print(out, gtpv2_encode(&samples[i], &sample_envelope, out));

    network_open(NULL);
    inject(&mme, &sgw, "68b000080000000100000700");
    inject(&mme, &sgw, "485f00080000000100000700");
    ask(&sgw, GATEWAY_CREATE_SESSION, 1);
    carry_all(&mme);
    answer(&sgw, take_message(&sgw));
    ask(&mme, GATEWAY_CREATE_BEARER, 2);
    carry_all(&sgw);
    take_message(&mme);
    answer(&mme, take_message(&mme));
    ask(&sgw, GATEWAY_MODIFY_BEARER, 1);
    carry_all(&mme);
    for (unsigned i = 0; i < mme.sent; i++)
        print(mme.datagrams[i].data, mme.datagrams[i].len);
    for (unsigned i = 0; i < sgw.sent; i++)
        print(sgw.datagrams[i].data, sgw.datagrams[i].len);
    return network_close(NULL);
}
