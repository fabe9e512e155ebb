/* A phone's NAS and USIM (TS 24.301), which check all that the network tells them. */
#pragma once

#include "bench/load/model/claims.h"
#include "bench/load/model/outcome.h"
#include "lib/nas/ie.h"
#include "lib/security/aka.h"
#include "lib/security/nas_security.h"

/* What all the phones have in common. */
struct phone_profile {
    struct aka_credentials credentials;
    struct plmn plmn;
    struct apn apn;        /* empty: the subscription's default */
    struct apn second_apn; /* empty: no second PDN connection */
    uint8_t pdn_type;      /* enum pdn_type */
    uint8_t paged_one_in;  /* so many phones ask the gateway to have them paged; 0 for none */
    uint8_t eea;           /* algorithms offered: the top bit is algorithm 0 */
    uint8_t eia;
    uint8_t refusal_cause; /* one more ESM cause that declines a bearer; 0 for none */
    bool defer_esm_information;
    bool foreign_guti;
    uint64_t seed;
};

#define PHONE_MAX_PDNS 2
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

/* A PDN connection. In every set of bearers, bit n stands for EBI n. */
struct phone_pdn {
    uint32_t address; /* IPv4, in host order; 0 for none */
    uint16_t bearers;
    uint8_t ebi; /* of the default bearer; 0 if there is no such connection */
};

struct phone {
    imsi_t imsi;
    uint64_t sqn;       /* the highest that the USIM has accepted */
    uint64_t last_kenb; /* its first 64 bits */
    struct guti guti;
    struct nas_security security;
    uint8_t state; /* enum emm_state */
    bool has_guti;
    bool has_security;
    bool has_claims; /* to its GUTI */
    bool pageable;   /* the gateway has agreed to report downlink data after each release */

    struct phone_pdn pdns[PHONE_MAX_PDNS]; /* the first is that of the attach */
    uint16_t gbr_bearers;
    uint8_t own_ebi;    /* the dedicated bearer that the phone asked for, or 0 */
    uint8_t own_filter; /* and the identifier of its packet filter */
    bool own_modified;
    bool restored;      /* from a file, or after a Reset: it may have lost its GBR bearers */
    uint8_t pti;        /* of its latest ESM request */
    uint8_t esm_answer; /* the enum nas_type that grants this request; 0 once it is answered */

    uint16_t tac;         /* of its cell */
    uint16_t visited_tac; /* the last in which it was registered */
    uint8_t listed_count;
    uint16_t listed_tacs[NAS_MAX_TAIS];

    /* The rest lasts for one signalling connection. */
    bool secured;    /* the secure exchange of 4.4.2.3 is established */
    bool challenged; /* the next three are a context that is not yet in use */
    uint8_t new_ksi;
    uint8_t rand[AKA_RAND_LEN];
    uint8_t new_kasme[KEY256_LEN];
    uint8_t opened_with; /* enum nas_type */
    uint8_t request_hash[HASH_MME_LEN];
    uint32_t kenb_count; /* the uplink COUNT from which KeNB derives */
    uint8_t ncc;
    uint8_t next_hop[KEY256_LEN]; /* KeNB until the first handover */
};

struct phone_reaction {
    struct span uplink; /* empty for none; valid until the environment's next use */
    bool accepted;      /* the network has accepted what the phone asked for */
    bool rejected;      /* or refused it, and will release the connection */
    enum failure failure;
    uint8_t cause;       /* of a reject or status */
    bool may_retry;      /* the failure is one that the phone is told to get over */
    uint32_t back_off_s; /* after so long */
    uint8_t ebi;         /* the bearer that the message set up or changed */
    uint8_t qci;         /* and its QCI, if the message had one */
};

static inline bool span_equal(struct span a, struct span b)
{
    return a.len == b.len && memcmp(a.data, b.data, a.len) == 0;
}

static inline bool phone_registered(const struct phone *phone)
{
    return phone->state >= EMM_REGISTERED;
}

static inline uint16_t phone_bearers(const struct phone *phone)
{
    return phone->pdns[0].bearers | phone->pdns[1].bearers;
}

static inline bool phone_has_bearer(const struct phone *phone, uint8_t ebi)
{
    return ebi <= EBI_LAST && phone_bearers(phone) >> ebi & 1;
}

/* Whether its cell is in a tracking area of its TAI list. */
bool phone_in_listed_area(const struct phone *phone);
void phone_enter_area(struct phone *phone, uint16_t tac);
/* The phone's own bearer is created, modified and released in turn. */
enum procedure phone_next_bearer_change(const struct phone *phone);

/* Gives the first message of any procedure that begins with NAS. */
struct span phone_request(struct phone_environment *environment, struct phone *phone,
                          enum procedure procedure);
struct phone_reaction phone_receive(struct phone_environment *environment, struct phone *phone,
                                    struct span pdu);
/* The eNB starts AS security with this key, and sets up the radio bearer. */
enum failure phone_connect_radio(struct phone *phone, const uint8_t kenb[KEY256_LEN]);
/* Follows the chain of TS 33.401 7.2.8 to a later NCC. Keeps the result only if `moving`. */
enum failure phone_check_next_hop(struct phone *phone, uint8_t ncc, const uint8_t nh[KEY256_LEN],
                                  bool moving);
/* Without signalling. A default bearer takes its whole PDN connection with it. */
void phone_drop_bearers(struct phone_environment *environment, struct phone *phone,
                        uint16_t bearers);
/* The network has these bearers for the phone, which must be the ones that the phone has. */
enum failure phone_match_bearers(struct phone_environment *environment, struct phone *phone,
                                 uint16_t bearers);
/* Without signalling, as when paged by IMSI (5.6.2.2.2). It forgets its GUTI and keys. */
void phone_forget_network(struct phone_environment *environment, struct phone *phone);
/* The signalling connection is gone, and with it any unfinished procedure. */
void phone_disconnect(struct phone_environment *environment, struct phone *phone);

/* For a phone from a file. False, with nothing claimed, if another has its GUTI or an address. */
bool phone_claim_identities(struct phone_environment *environment, struct phone *phone);
/* 0 if no registered phone has this S-TMSI. */
imsi_t phone_with_s_tmsi(const struct phone_environment *environment, uint8_t mme_code,
                         uint32_t m_tmsi);
