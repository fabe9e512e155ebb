/* A phone's NAS and USIM (TS 24.301), which check all that the network tells them. */
#pragma once

#include "bench/load/model/claims.h"
#include "bench/load/model/outcome.h"
#include "lib/security/aka.h"
#include "lib/security/nas_security.h"

/* What all the phones have in common. */
struct phone_profile {
    struct aka_credentials credentials;
    struct tai tai;
    struct apn apn; /* empty: the subscription's default */
    uint8_t eea;    /* algorithms offered: the top bit is algorithm 0 */
    uint8_t eia;
    bool defer_esm_information;
    bool foreign_guti;
    uint64_t seed;
};

#define PHONE_MAX_UPLINK 512
#define PHONE_MAX_DOWNLINK 8192

struct phone_environment {
    struct phone_profile profile;
    struct crypto *crypto;
    struct claims claims; /* the address and GUTI of each registered phone */
    struct phone_counters counters;
    uint8_t uplink[PHONE_MAX_UPLINK];
    uint8_t downlink[PHONE_MAX_DOWNLINK];
};

/* 5.1.3.2 */
enum emm_state {
    EMM_DEREGISTERED,
    EMM_REGISTERED_INITIATED,
    EMM_REGISTERED,
    EMM_SERVICE_REQUEST_INITIATED,
    EMM_TAU_INITIATED,
    EMM_DEREGISTERED_INITIATED,
};

struct phone {
    imsi_t imsi;
    uint64_t sqn;       /* the highest that the USIM has accepted */
    uint64_t last_kenb; /* its first 64 bits */
    struct guti guti;
    uint32_t address; /* IPv4, in host order */
    struct nas_security security;
    uint8_t state; /* enum emm_state */
    uint8_t ebi;
    bool has_guti;
    bool has_security;
    bool has_claims;

    /* The rest lasts for one signalling connection. */
    bool secured;    /* the secure exchange of 4.4.2.3 is established */
    bool challenged; /* the next three are a context that is not yet in use */
    uint8_t new_ksi;
    uint8_t rand[AKA_RAND_LEN];
    uint8_t new_kasme[KEY256_LEN];
    uint8_t opened_with; /* enum nas_type */
    uint8_t request_hash[HASH_MME_LEN];
    uint32_t kenb_count; /* the uplink COUNT from which KeNB derives */
};

struct phone_reaction {
    struct span uplink; /* empty for none; valid until the environment's next use */
    bool accepted;      /* the network has accepted what the phone asked for */
    bool rejected;      /* or refused it, and will release the connection */
    enum failure failure;
    uint8_t cause; /* of a reject or status */
};

static inline bool phone_registered(const struct phone *phone)
{
    return phone->state >= EMM_REGISTERED;
}

/* Gives the initial message of any procedure but a release. */
struct span phone_request(struct phone_environment *environment, struct phone *phone,
                          enum procedure procedure);
struct phone_reaction phone_receive(struct phone_environment *environment, struct phone *phone,
                                    struct span pdu);
/* The eNB starts AS security with this key, and sets up the radio bearer. */
enum failure phone_connect_radio(struct phone *phone, const uint8_t kenb[KEY256_LEN]);
/* The signalling connection is gone, and with it any unfinished procedure. */
void phone_disconnect(struct phone_environment *environment, struct phone *phone);

/* Checks that nobody else has the phone's address or GUTI, and that nobody gets them from now on.
 */
enum failure phone_claim_identities(struct phone_environment *environment, struct phone *phone);
