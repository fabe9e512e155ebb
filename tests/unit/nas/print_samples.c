/*
 * Prints PDUs in hex for tshark to judge: a sample of every message or, given bit rates as
 * arguments, a Modify EPS Bearer Context Request with each as its QoS and APN-AMBR.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "tests/unit/nas/samples.h"

static void print(const struct sample *sample)
{
    char text[2 * SAMPLE_SIZE + 1];
    puts(hex_format(sample->bytes, sample->len, text));
}

static void print_rate(uint64_t rate)
{
    uint8_t qos[NAS_EPS_QOS_SIZE], ambr[NAS_APN_AMBR_SIZE];
    const struct gbr_qos rates = {.maximum = {rate, rate}};
    struct nas_message message;
    nas_init_esm(&message, NAS_MODIFY_BEARER_REQUEST, EBI_FIRST, 0);
    nas_set(&message, eps_qos, nas_eps_qos_encode(1, &rates, qos));
    nas_set(&message, apn_ambr, nas_apn_ambr_encode(rates.maximum, ambr));
    struct sample sample;
    sample.len = nas_encode(&message, sample.bytes, sizeof sample.bytes);
    print(&sample);
}

int main(int argc, char **argv)
{
    static struct sample samples[MAX_SAMPLES];
    size_t count = argc == 1 ? make_samples(samples) : 0;
    for (size_t i = 0; i < count; i++)
        print(&samples[i]);
    for (int i = 1; i < argc; i++)
        print_rate(strtoull(argv[i], NULL, 10));
    return 0;
}
