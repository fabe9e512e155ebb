/* What the MME and a gateway say to each other: the procedures of TS 29.274, with no wire format.
 */
#pragma once

#include "lib/base/bearer.h"
#include "lib/base/identity.h"

/* Each comment lists what the request has besides `imsi`, `sgw` and `mme_teid`, then the answer. */
enum gateway_procedure {
    /*
     * The MME asks. `session`, `ebi`, `location`, `pco` and the default bearer's QoS; to move a PDN
     * to another S-GW, also `relocation` and every bearer with its pgw_s5u, and enb_s1u if known.
     * Answer: `sgw`, `session` (address, ambr, pgw), `pco`, and bearers with sgw_s1u, pgw_s5u and
     * QoS. What the gateway left unchanged, the driver fills in from the request.
     */
    GATEWAY_CREATE_SESSION,
    GATEWAY_MODIFY_BEARER, /* of one PDN: `ebi`, `location`, bearers with enb_s1u */
    GATEWAY_RELEASE_ACCESS_BEARERS,
    GATEWAY_DELETE_SESSION, /* `ebi`; with `relocation`, the S-GW keeps it from the P-GW */
    /* Bearers with the eNB's forwarding tunnels. Answer: bearers with the gateway's. */
    GATEWAY_CREATE_FORWARDING,
    GATEWAY_DELETE_FORWARDING,
    GATEWAY_PAGING_FAILED, /* Downlink Data Notification Failure Indication; it has no answer */
    /*
     * Commands. One that succeeds has no answer: the gateway starts one of the three bearer
     * procedures below instead. One that fails has an answer, which repeats `pti` and `ebi`.
     */
    GATEWAY_DELETE_BEARER_COMMAND, /* bearers */
    GATEWAY_MODIFY_BEARER_COMMAND, /* `ambr`, and the default bearer with its QoS */
    /* `pti`, `ebi`, `pco`, and one bearer with `tft`, QoS if any, and its EBI (0 for a new one) */
    GATEWAY_BEARER_RESOURCE_COMMAND,

    /*
     * The gateway asks; only `mme_teid` names the UE. Answers have `sgw`, and each bearer's result.
     * `ebi`, `pti`, `pco`, bearers with QoS, `tft` and tunnels. Answer: the same bearers in the
     * same order, with their EBI, sgw_s1u and enb_s1u; and `location`.
     */
    GATEWAY_CREATE_BEARER,
    GATEWAY_UPDATE_BEARER, /* `pti`, `ambr`, `pco`, bearers with QoS or `tft` if those change */
    GATEWAY_DELETE_BEARER, /* `pti`, and either `ebi` for a whole PDN or bearers */
    GATEWAY_DOWNLINK_DATA, /* `error_indication` */
    /* Every channel is told whenever `restart_counter` of `sgw.addr` is first seen or changes. */
    GATEWAY_RESTART_COUNTER,
};

enum gateway_result {
    GATEWAY_ACCEPTED, /* also in part, and with another PDN type (causes 17 to 19) */
    GATEWAY_CONTEXT_NOT_FOUND,
    GATEWAY_UNKNOWN_APN,
    GATEWAY_PDN_TYPE_NOT_SUPPORTED,
    GATEWAY_NO_ADDRESS,  /* the pool is empty, or another subscriber holds the static address */
    GATEWAY_UNAVAILABLE, /* no answer, or a system failure */
    GATEWAY_NO_RESOURCES,
    GATEWAY_AUTHENTICATION_FAILED,
    GATEWAY_REJECTED, /* any other cause */
    GATEWAY_UE_NOT_RESPONDING,
    GATEWAY_UE_REFUSES,
    GATEWAY_UNABLE_TO_PAGE,
    GATEWAY_HANDOVER_IN_PROGRESS, /* cause 110: ask again later */
};

/* Of a PCO or extended PCO that is relayed, and of a TFT (TS 24.008 10.5.6.12). */
#define RELAYED_PCO_MAX_LEN 512
#define TFT_MAX_LEN 255

/* A tunnel is absent when its family is IP_NONE, and QoS when its QCI is 0. */
struct gateway_bearer {
    uint8_t ebi;
    uint8_t result; /* enum gateway_result, in answers */
    struct bearer_qos qos;
    struct gbr_qos gbr;
    struct fteid sgw_s1u;
    struct fteid pgw_s5u;
    struct fteid enb_s1u;
    struct fteid dl_forwarding;
    struct fteid ul_forwarding;
    struct span tft;
};

struct gateway_session {
    digits_t msisdn;
    digits_t imeisv;
    struct apn apn;
    bool apn_verified; /* it is subscribed by name, not through the wildcard */
    /* Asked for: the type, and static addresses or zeros. IPv4v6 sets the dual-address flag. */
    struct pdn_address address;
    struct bit_rates ambr;
    /* Its control plane. With no address, the driver chooses a P-GW by APN and TAC. */
    struct fteid pgw;
};

struct gateway_location {
    struct tai tai;
    struct ecgi ecgi;
};

/* A request or an answer, in either direction. */
struct gateway_message {
    /* The asker's; the answer repeats it, with the IMSI, `mme_teid`, `ebi` and the procedure. */
    uint64_t token;
    imsi_t imsi;
    enum gateway_procedure procedure;
    bool is_answer;
    enum gateway_result result;

    uint32_t mme_teid;
    /* For a gateway behind S11: Create Session brings it, and the gateway's requests go there. */
    struct ip_addr mme;
    /*
     * The S-GW's control plane, one for all of a UE's PDNs. Where Create Session has no address,
     * the driver chooses an S-GW by `location`. A failure's answer repeats the request's.
     */
    struct fteid sgw;
    bool has_restart_counter; /* towards the MME: the S-GW's, as far as the driver knows it */
    uint8_t restart_counter;

    uint8_t ebi; /* the PDN's default bearer */
    uint8_t pti;
    bool relocation;
    /* With `relocation`, in an S1 handover: the P-GW is switched only by Modify Bearer. */
    bool handover_preparation;
    bool error_indication;
    bool pco_is_extended;
    bool has_location;
    struct gateway_location location;
    struct bit_rates ambr;
    struct span pco;
    const struct gateway_session *session; /* NULL in a message that has none */
    unsigned bearer_count;                 /* at most MAX_BEARERS */
    const struct gateway_bearer *bearers;
};

/* The message is valid during the call only. The handler may submit. */
typedef void gateway_handler(void *context, const struct gateway_message *message);

/*
 * One worker's line to the gateways. No call blocks or allocates. Requests for one IMSI take effect
 * in the order of their submission, and each that has an answer gets one, if only
 * GATEWAY_UNAVAILABLE. The MME answers each of the gateway's requests once.
 */
struct gateway_channel {
    /* Copies the message. False when the channel's queue is full. */
    bool (*submit)(struct gateway_channel *channel, const struct gateway_message *message);
    /* Sends off what was submitted, hands over at most `limit` messages, and returns how many. */
    unsigned (*poll)(struct gateway_channel *channel, unsigned limit, gateway_handler *handler,
                     void *context);
    /* How many more messages of any size `submit` will take. No peer can keep this low. */
    unsigned (*room)(const struct gateway_channel *channel);
    /* Whether a UE that moves there should have another S-GW than this one. */
    bool (*prefers_other)(const struct gateway_channel *channel, const struct ip_addr *sgw,
                          const struct gateway_location *location);
};

#define GATEWAY_MESSAGE_MAX_SIZE                                                                   \
    (sizeof(struct gateway_message) + sizeof(struct gateway_session) + RELAYED_PCO_MAX_LEN +       \
     MAX_BEARERS * (sizeof(struct gateway_bearer) + TFT_MAX_LEN))

/* A message and all that it points to as one block, for a queue. The block is aligned to 8. */
size_t gateway_message_size(const struct gateway_message *message);
void gateway_message_pack(const struct gateway_message *message, void *block);
/* Points the message into the block where it now lies. */
const struct gateway_message *gateway_message_unpack(void *block);
