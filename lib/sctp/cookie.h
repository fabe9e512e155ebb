/* What is derived from the seed: random numbers and the State Cookie (RFC 9260 5.1.3). */
#pragma once

#include <openssl/sha.h>

#include "lib/sctp/association.h"

/* HMAC-SHA256 after the key's blocks, so that each use costs no key schedule and no allocation. */
struct hmac_key {
    SHA256_CTX inner;
    SHA256_CTX outer;
};

struct secrets {
    struct hmac_key random_key;
    struct hmac_key cookie_key;
    uint64_t draws;
};

/* The fixed fields of an INIT or INIT ACK. */
struct init_fields {
    uint32_t tag;
    uint32_t window;
    uint16_t out_streams;
    uint16_t in_streams;
    uint32_t tsn;
};

/* Only its maker reads a cookie, so it travels as it lies in memory, less the unused addresses. */
struct cookie {
    uint64_t made_at;
    uint64_t tie_tags;
    struct init_fields peer;
    uint32_t local_tag;
    uint32_t local_tsn;
    uint16_t local_port;
    uint16_t peer_port;
    struct ip_addr local;
    struct address_list peer_addresses;
};

void sctp_secrets_init(struct secrets *secrets, const uint8_t seed[SCTP_SEED_SIZE]);
/* Unpredictable, and never 0 in its low 32 bits, so that those can be a tag. */
uint64_t sctp_draw(struct secrets *secrets);

size_t sctp_cookie_size(const struct cookie *cookie);
void sctp_cookie_seal(const struct secrets *secrets, const struct cookie *cookie, uint8_t *out);
/* False unless `sealed` is ours and unchanged. */
bool sctp_cookie_open(const struct secrets *secrets, struct span sealed, struct cookie *cookie);
