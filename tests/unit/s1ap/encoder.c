/*
 * Prints PDUs in hex, one a line. With no argument they are the samples; otherwise each argument
 * is a PDU to decode and encode again, which gives an empty line if that cannot be done.
 */
#include <stdio.h>

#include "lib/base/text.h"
#include "tests/support/check.h"
#include "tests/unit/s1ap/samples.h"

static struct s1ap_message msg;

static void print_encoded(void)
{
    static uint8_t pdu[S1AP_MAX_PDU];
    static char text[2 * S1AP_MAX_PDU + 1];
    puts(hex_format(pdu, s1ap_encode(&msg, pdu, sizeof pdu), text));
}

static void print_samples(void)
{
    static const size_t capability_lens[] = {200, 16383, 16384, 20000, 32768, 65000};
    for (enum s1ap_type type = 1; type < S1AP_TYPE_COUNT; type++) {
        for (unsigned variant = 0; variant < SAMPLE_VARIANTS; variant++) {
            s1ap_sample(&msg, type, variant);
            print_encoded();
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(capability_lens); i++) {
        s1ap_capability_sample(&msg, capability_lens[i]);
        print_encoded();
    }
}

int main(int argc, char **argv)
{
    static struct s1ap_scratch scratch;
    if (argc == 1)
        print_samples();
    for (int i = 1; i < argc; i++) {
        if (s1ap_usable(s1ap_decode(from_hex(argv[i]), &msg, &scratch)))
            print_encoded();
        else
            puts("");
    }
    return 0;
}
