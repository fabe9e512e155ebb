/* Private: the Milenage functions (TS 35.206 4.1). Values of up to 64 bits are plain numbers. */
#pragma once

#include "lib/security/engine.h"

/* What all the functions share for one RAND. */
struct milenage {
    struct aes128 k;
    block_t opc;
    block_t temp;
};

struct milenage_macs {
    uint64_t mac_a; /* f1 */
    uint64_t mac_s; /* f1* */
};

struct milenage_keys {
    block_t ck;   /* f3 */
    block_t ik;   /* f4 */
    uint64_t res; /* f2 */
    uint64_t ak;  /* f5, 48 bits */
};

block_t milenage_opc(const uint8_t k[KEY128_LEN], block_t op);

void milenage_start(struct milenage *milenage, const uint8_t k[KEY128_LEN], block_t opc,
                    block_t rand);
struct milenage_macs milenage_f1(const struct milenage *milenage, uint64_t sqn, uint16_t amf);
struct milenage_keys milenage_f2345(const struct milenage *milenage);
uint64_t milenage_f5_star(const struct milenage *milenage);
