#include "lib/security/milenage.h"

block_t milenage_opc(const uint8_t k[KEY128_LEN], block_t op)
{
    struct aes128 aes;
    aes128_expand(&aes, k);
    return aes128_encrypt_xor(&aes, op, op);
}

void milenage_start(struct milenage *milenage, const uint8_t k[KEY128_LEN], block_t opc,
                    block_t rand)
{
    aes128_expand(&milenage->k, k);
    milenage->opc = opc;
    milenage->temp = aes128_encrypt_xor(&milenage->k, rand ^ opc, _mm_setzero_si128());
}

/* OUT1 to OUT5 differ in their rotation, r1 to r5, and their constant, c1 to c5. */
static block_t out(const struct milenage *milenage, block_t rotated, uint64_t constant)
{
    return aes128_encrypt_xor(&milenage->k, rotated ^ block_make(0, constant), milenage->opc);
}

struct milenage_macs milenage_f1(const struct milenage *milenage, uint64_t sqn, uint16_t amf)
{
    uint64_t half = sqn << 16 | amf;
    block_t input = block_make(half, half) ^ milenage->opc;
    block_t out1 = out(milenage, milenage->temp ^ BLOCK_ROTATE_LEFT(input, 64), 0);
    return (struct milenage_macs){.mac_a = block_first(out1), .mac_s = block_second(out1)};
}

struct milenage_keys milenage_f2345(const struct milenage *milenage)
{
    block_t input = milenage->temp ^ milenage->opc;
    block_t out2 = out(milenage, input, 1);
    return (struct milenage_keys){
        .ck = out(milenage, BLOCK_ROTATE_LEFT(input, 32), 2),
        .ik = out(milenage, BLOCK_ROTATE_LEFT(input, 64), 4),
        .res = block_second(out2),
        .ak = block_first(out2) >> 16,
    };
}

uint64_t milenage_f5_star(const struct milenage *milenage)
{
    block_t input = milenage->temp ^ milenage->opc;
    return block_first(out(milenage, BLOCK_ROTATE_LEFT(input, 96), 8)) >> 16;
}
