/* OpenSSL 3 deprecates SHA256_Init and its kin, but their replacements allocate at every use. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "lib/sctp/cookie.h"

#include <openssl/crypto.h>

#define MAC_SIZE SHA256_DIGEST_LENGTH
#define FIXED_SIZE offsetof(struct cookie, peer_addresses.addresses)

static void start_with_key(SHA256_CTX *sha, const uint8_t key[MAC_SIZE], uint8_t pad)
{
    uint8_t block[SHA256_CBLOCK];
    for (size_t i = 0; i < sizeof block; i++)
        block[i] = pad ^ (i < MAC_SIZE ? key[i] : 0);
    SHA256_Init(sha);
    SHA256_Update(sha, block, sizeof block);
}

/* RFC 2104. */
static void hmac_init(struct hmac_key *hmac, const uint8_t key[MAC_SIZE])
{
    start_with_key(&hmac->inner, key, 0x36);
    start_with_key(&hmac->outer, key, 0x5c);
}

static void hmac(const struct hmac_key *key, const void *data, size_t len, uint8_t mac[MAC_SIZE])
{
    SHA256_CTX sha = key->inner;
    SHA256_Update(&sha, data, len);
    SHA256_Final(mac, &sha);
    sha = key->outer;
    SHA256_Update(&sha, mac, MAC_SIZE);
    SHA256_Final(mac, &sha);
}

void sctp_secrets_init(struct secrets *secrets, const uint8_t seed[SCTP_SEED_SIZE])
{
    static const char label[] = "cookie";
    uint8_t key[MAC_SIZE];
    hmac_init(&secrets->random_key, seed);
    hmac(&secrets->random_key, label, strlen(label), key);
    hmac_init(&secrets->cookie_key, key);
    secrets->draws = 0;
}

uint64_t sctp_draw(struct secrets *secrets)
{
    uint8_t mac[MAC_SIZE];
    do {
        secrets->draws++;
        hmac(&secrets->random_key, &secrets->draws, sizeof secrets->draws, mac);
    } while (load_be32(mac + 4) == 0);
    return load_be64(mac);
}

size_t sctp_cookie_size(const struct cookie *cookie)
{
    size_t len = FIXED_SIZE + cookie->peer_addresses.count * sizeof(struct ip_addr);
    return align_up(len, 4) + MAC_SIZE;
}

void sctp_cookie_seal(const struct secrets *secrets, const struct cookie *cookie, uint8_t *out)
{
    size_t len = sctp_cookie_size(cookie) - MAC_SIZE;
    memcpy(out, cookie, len);
    hmac(&secrets->cookie_key, out, len, out + len);
}

bool sctp_cookie_open(const struct secrets *secrets, struct span sealed, struct cookie *cookie)
{
    if (sealed.len < FIXED_SIZE + MAC_SIZE || sealed.len > sizeof *cookie + MAC_SIZE)
        return false;
    size_t len = sealed.len - MAC_SIZE;
    uint8_t mac[MAC_SIZE];
    hmac(&secrets->cookie_key, sealed.data, len, mac);
    if (CRYPTO_memcmp(mac, sealed.data + len, MAC_SIZE) != 0)
        return false;
    memset(cookie, 0, sizeof *cookie);
    memcpy(cookie, sealed.data, len);
    return true;
}
