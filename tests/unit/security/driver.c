/*
 * Lets pytest call lib/security: `security_driver COMMAND HEX...` prints name=hex pairs.
 * Numbers are hex too. The exit status is 1 when the library refuses, and 2 for bad usage.
 */
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "lib/security/aka.h"
#include "lib/security/milenage.h"
#include "lib/security/nas_security.h"

#define MAX_ARGUMENTS 8
#define MAX_ARGUMENT_LEN 4096

struct argument {
    uint8_t bytes[MAX_ARGUMENT_LEN];
    size_t len;
};

static struct crypto *crypto;

static uint64_t number(const struct argument *argument)
{
    uint64_t value = 0;
    for (size_t i = 0; i < argument->len; i++)
        value = value << 8 | argument->bytes[i];
    return value;
}

static void print_bytes(const char *name, const void *bytes, size_t len)
{
    static char text[2 * MAX_ARGUMENT_LEN + 1];
    printf("%s=%s\n", name, hex_format(bytes, len, text));
}

static void print_number(const char *name, uint64_t value, int len)
{
    printf("%s=%0*lx\n", name, 2 * len, value);
}

/* K, OP, RAND, SQN, AMF */
static bool run_milenage(struct argument *args)
{
    uint8_t opc[KEY128_LEN];
    struct milenage milenage;

    aka_derive_opc(crypto, args[0].bytes, args[1].bytes, opc);
    milenage_start(&milenage, args[0].bytes, block_load(opc), block_load(args[2].bytes));
    struct milenage_macs macs = milenage_f1(&milenage, number(&args[3]), number(&args[4]));
    struct milenage_keys keys = milenage_f2345(&milenage);
    print_bytes("OPc", opc, sizeof opc);
    print_number("f1", macs.mac_a, 8);
    print_number("f1star", macs.mac_s, 8);
    print_number("f2", keys.res, 8);
    print_bytes("f3", &keys.ck, sizeof keys.ck);
    print_bytes("f4", &keys.ik, sizeof keys.ik);
    print_number("f5", keys.ak, SQN_LEN);
    print_number("f5star", milenage_f5_star(&milenage), SQN_LEN);
    return true;
}

static struct algorithm_input input_from(const struct argument *args)
{
    return (struct algorithm_input){args[0].bytes, number(&args[1]), number(&args[2]),
                                    number(&args[3])};
}

/* key, COUNT, BEARER, DIRECTION, algorithm, message */
static bool run_eea(struct argument *args)
{
    struct algorithm_input input = input_from(args);
    if (!eea_apply(crypto, number(&args[4]), &input, args[5].bytes, args[5].len))
        return false;
    print_bytes("output", args[5].bytes, args[5].len);
    return true;
}

/* key, COUNT, BEARER, DIRECTION, algorithm, message, bits */
static bool run_eia(struct argument *args)
{
    struct algorithm_input input = input_from(args);
    uint8_t mac[EIA_MAC_LEN];
    if (!eia_compute(crypto, number(&args[4]), &input, args[5].bytes, number(&args[6]), mac))
        return false;
    print_bytes("output", mac, sizeof mac);
    return true;
}

/* K, OPc, RAND, AUTN, serving PLMN */
static bool run_usim(struct argument *args)
{
    struct aka_credentials credentials = {.algorithm = AKA_MILENAGE};
    struct aka_response response;
    struct milenage milenage;
    struct plmn plmn;

    memcpy(credentials.k, args[0].bytes, KEY128_LEN);
    memcpy(credentials.opc, args[1].bytes, KEY128_LEN);
    memcpy(plmn.octets, args[4].bytes, sizeof plmn.octets);
    if (aka_verify_autn(crypto, &credentials, args[2].bytes, args[3].bytes, plmn, &response) !=
        AKA_OK)
        return false;
    milenage_start(&milenage, credentials.k, block_load(credentials.opc),
                   block_load(args[2].bytes));
    struct milenage_keys keys = milenage_f2345(&milenage);
    print_number("sqn", response.sqn, SQN_LEN);
    print_bytes("res", response.res, response.res_len);
    print_bytes("ck", &keys.ck, sizeof keys.ck);
    print_bytes("ik", &keys.ik, sizeof keys.ik);
    print_bytes("kasme", response.kasme, KEY256_LEN);
    return true;
}

static struct nas_security context_from(const struct argument *args)
{
    struct nas_security security;
    nas_security_init(&security, args[0].bytes, 0, number(&args[1]), number(&args[2]));
    return security;
}

/* KASME, EEA, EIA */
static bool run_nas_keys(struct argument *args)
{
    struct nas_security security = context_from(args);
    print_bytes("knas_int", security.knas_int, KEY128_LEN);
    return true;
}

/* KASME, EEA, EIA, direction, next COUNT, PDU. Verifies the PDU, and then makes it again. */
static bool run_nas(struct argument *args)
{
    struct nas_security receiver = context_from(args);
    enum link_direction direction = number(&args[3]);
    uint8_t *pdu = args[5].bytes;
    size_t len = args[5].len;
    unsigned header_type = pdu[0] >> 4;
    bool is_service_request = len == NAS_SECURITY_SERVICE_REQUEST_LEN;
    uint32_t count;

    receiver.next_count[direction] = number(&args[4]);
    receiver.ksi = is_service_request ? pdu[1] >> 5 : 0;
    if ((is_service_request ? nas_security_verify_service_request(crypto, &receiver,
                                                                  (struct span){pdu, len}, &count)
                            : nas_security_verify(crypto, &receiver, direction, pdu, len,
                                                  &count)) != NAS_SECURITY_OK)
        return false;

    struct nas_security sender = receiver;
    sender.next_count[direction] = count;
    memset(pdu, 0, NAS_SECURITY_HEADROOM);
    if ((is_service_request ? nas_security_make_service_request(crypto, &sender, pdu, NULL)
                            : nas_security_protect(crypto, &sender, direction, header_type, pdu,
                                                   len)) != NAS_SECURITY_OK)
        return false;
    print_number("count", count, 4);
    print_bytes("pdu", pdu, len);
    return true;
}

/* KASME, uplink COUNT, hops. Prints KeNB, or the NH that many hops after it. */
static bool run_access_key(struct argument *args)
{
    uint8_t key[KEY256_LEN];
    kdf_kenb(args[0].bytes, number(&args[1]), key);
    for (uint64_t hop = 0; hop < number(&args[2]); hop++)
        kdf_nh(args[0].bytes, key, key);
    print_bytes("key", key, sizeof key);
    return true;
}

/* message */
static bool run_hash_mme(struct argument *args)
{
    uint8_t hash[HASH_MME_LEN];
    kdf_hash_mme((struct span){args[0].bytes, args[0].len}, hash);
    print_bytes("hash", hash, sizeof hash);
    return true;
}

static const struct command {
    const char *name;
    int argument_count;
    bool (*run)(struct argument *args);
} commands[] = {
    {"milenage", 5, run_milenage},
    {"eea", 6, run_eea},
    {"eia", 7, run_eia},
    {"usim", 5, run_usim},
    {"nas_keys", 3, run_nas_keys},
    {"nas", 6, run_nas},
    {"access_key", 3, run_access_key},
    {"hash_mme", 1, run_hash_mme},
};

static int run(const struct command *command, char **texts)
{
    static struct argument args[MAX_ARGUMENTS];

    for (int i = 0; i < command->argument_count; i++) {
        long len = hex_parse(texts[i], strlen(texts[i]), args[i].bytes, MAX_ARGUMENT_LEN);
        if (len < 0) {
            fprintf(stderr, "argument %d is not hex, or is too long\n", i + 1);
            return 2;
        }
        args[i].len = len;
    }
    crypto = crypto_create((const uint8_t[CRYPTO_SEED_LEN]){0});
    bool ok = crypto != NULL && command->run(args);
    crypto_destroy(crypto);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (argc == 2 + commands[i].argument_count && strcmp(argv[1], commands[i].name) == 0)
            return run(&commands[i], argv + 2);
    fprintf(stderr, "usage: security_driver COMMAND HEX...\n");
    return 2;
}
