/* The EPS key hierarchy (TS 33.401 annex A). An output may overwrite an input. */
#pragma once

#include "lib/base/identity.h"
#include "lib/security/algorithms.h"

#define SQN_LEN 6
#define HASH_MME_LEN 8

/* A.2. `concealed_sqn` is SQN xor AK: the start of AUTN. */
void kdf_kasme(const uint8_t ck[KEY128_LEN], const uint8_t ik[KEY128_LEN], struct plmn serving_plmn,
               const uint8_t concealed_sqn[SQN_LEN], uint8_t kasme[KEY256_LEN]);

/* A.7. */
void kdf_nas_keys(const uint8_t kasme[KEY256_LEN], enum eea eea, enum eia eia,
                  uint8_t knas_enc[KEY128_LEN], uint8_t knas_int[KEY128_LEN]);

/* A.3. */
void kdf_kenb(const uint8_t kasme[KEY256_LEN], uint32_t uplink_count, uint8_t kenb[KEY256_LEN]);

/* A.4. `previous` is KeNB for the first hop, and the last NH after that. */
void kdf_nh(const uint8_t kasme[KEY256_LEN], const uint8_t previous[KEY256_LEN],
            uint8_t nh[KEY256_LEN]);

/* Annex I.2, over a whole plain Attach Request or Tracking Area Update Request. */
void kdf_hash_mme(struct span message, uint8_t hash[HASH_MME_LEN]);
