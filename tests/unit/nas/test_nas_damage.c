/* Damaged PDUs through the codec, every converter and the JSON. Strongest under the sanitizers. */
#include <stdlib.h>

#include "tests/support/check.h"
#include "tests/unit/nas/samples.h"
#include "tools/fastmmectl/decode_nas.h"

#define MUTANTS_PER_SAMPLE 600

static struct sample samples[MAX_SAMPLES];

/* What decodes must encode, and then stay the same. */
static void check_codec(struct span pdu, enum nas_direction direction)
{
    struct nas_message message;
    if (nas_decode(pdu, direction, &message) != NAS_OK)
        return;
    uint8_t first[SAMPLE_SIZE], second[SAMPLE_SIZE];
    size_t len = nas_encode(&message, first, sizeof first);
    assert_in_range(len, 2, pdu.len);
    assert_int_equal(nas_decode((struct span){first, len}, direction, &message), NAS_OK);
    assert_int_equal(nas_encode(&message, second, sizeof second), len);
    assert_memory_equal(first, second, len);
}

static void check_json(struct span pdu)
{
    json_t *object = decode_nas(pdu);
    assert_int_equal(!!json_object_get(object, "message") + !!json_object_get(object, "error") +
                         !!json_object_get(object, "ciphered"),
                     1);
    json_decref(object);
}

/* From a copy of the exact size, so that a read past the end is seen. */
static void check(const uint8_t *bytes, size_t len, enum nas_direction direction)
{
    uint8_t *copy = malloc(len);
    assert_non_null(copy);
    struct span pdu = {memcpy(copy, bytes, len), len};
    struct nas_identity identity;
    if (nas_peek_identity(pdu, &identity) && identity.type == NAS_IDENTITY_IMSI)
        assert_true(imsi_valid(identity.digits));
    check_codec(pdu, direction);
    check_json(pdu);
    free(copy);
}

static void every_truncation_is_handled(void **state)
{
    (void)state;
    size_t count = make_samples(samples);
    for (size_t i = 0; i < count; i++)
        for (size_t len = 1; len <= samples[i].len; len++)
            check(samples[i].bytes, len, samples[i].direction);
}

static void seeded_mutations_are_handled(void **state)
{
    (void)state;
    unsigned seed = 24301;
    size_t count = make_samples(samples);
    for (size_t i = 0; i < count * MUTANTS_PER_SAMPLE; i++) {
        struct sample mutant = samples[i % count];
        for (int changes = 1 + rand_r(&seed) % 4; changes > 0; changes--) {
            uint8_t *byte = &mutant.bytes[rand_r(&seed) % mutant.len];
            /* Small steps find the edges of lengths. */
            *byte = rand_r(&seed) % 2 ? rand_r(&seed) : *byte + rand_r(&seed) % 5 - 2;
        }
        size_t len = rand_r(&seed) % 2 ? mutant.len : 1 + rand_r(&seed) % mutant.len;
        check(mutant.bytes, len, mutant.direction);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_truncation_is_handled),
        cmocka_unit_test(seeded_mutations_are_handled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
