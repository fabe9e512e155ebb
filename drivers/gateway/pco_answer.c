#include "drivers/gateway/pco_answer.h"

#include "lib/nas/pco.h"

/* A PPP control packet: code, identifier, length (RFC 1661 5). An option: type, length (6). */
#define PPP_HEADER_LEN 4
#define OPTION_HEADER_LEN 2
#define ADDRESS_OPTION_LEN 6

enum {
    CONFIGURE_REQUEST = 1,
    CONFIGURE_ACK,
    CONFIGURE_NAK,
    CONFIGURE_REJECT
};
enum {
    PAP_REQUEST = 1,
    PAP_ACK
}; /* RFC 1334 */
enum {
    CHAP_RESPONSE = 2,
    CHAP_SUCCESS
}; /* RFC 1994 */
enum {
    IPCP_ADDRESS = 3,
    IPCP_PRIMARY_DNS = 129,
    IPCP_SECONDARY_DNS = 131
}; /* RFC 1332, 1877 */

struct reply {
    struct pco_writer writer;
    const struct gateway_apn_config *apn;
    const uint8_t *ue_ipv4;
    bool page_me;
};

/* False unless the container holds a whole packet with this code. */
static bool ppp_body(struct span packet, uint8_t code, struct span *body)
{
    if (packet.len < PPP_HEADER_LEN || packet.data[0] != code)
        return false;
    size_t len = load_be16(packet.data + 2);
    *body = (struct span){packet.data + PPP_HEADER_LEN, len - PPP_HEADER_LEN};
    return len >= PPP_HEADER_LEN && len <= packet.len;
}

static void add_ppp(struct reply *reply, const struct pco_container *request, uint8_t code,
                    uint8_t *packet, size_t len)
{
    packet[0] = code;
    packet[1] = request->contents.data[1];
    store_be16(packet + 2, (uint16_t)len);
    pco_add(&reply->writer, request->id, packet, len);
}

/* The subscriber is authenticated already, so any user name and password will do. */
static void accept_login(struct reply *reply, const struct pco_container *request, uint8_t asked,
                         uint8_t granted, size_t len)
{
    struct span body;
    uint8_t packet[PPP_HEADER_LEN + 1] = {0}; /* PAP ends in the length of an empty message */
    if (ppp_body(request->contents, asked, &body))
        add_ppp(reply, request, granted, packet, len);
}

/* NULL for an option that has no value here. A lone DNS server is both primary and secondary. */
static const uint8_t *ipcp_value(const struct reply *reply, const uint8_t *option)
{
    if (option[1] != ADDRESS_OPTION_LEN)
        return NULL;
    if (option[0] == IPCP_ADDRESS)
        return reply->ue_ipv4;
    const uint8_t *server = NULL;
    for (unsigned i = 0; i < reply->apn->dns_count; i++) {
        if (reply->apn->dns[i].family == IP_V4 &&
            (option[0] == IPCP_SECONDARY_DNS || (option[0] == IPCP_PRIMARY_DNS && !server)))
            server = reply->apn->dns[i].bytes;
    }
    return server;
}

/*
 * TS 29.061 11.2.1.2: options that the UE has right are acknowledged, those with another value come
 * back in a Nak with ours, and the rest are rejected, each kind in one packet at most.
 */
static void answer_ipcp(struct reply *reply, const struct pco_container *request)
{
    struct span options;
    if (!ppp_body(request->contents, CONFIGURE_REQUEST, &options))
        return;
    uint8_t packets[CONFIGURE_REJECT + 1][UINT8_MAX];
    size_t used[CONFIGURE_REJECT + 1] = {0};
    while (options.len >= OPTION_HEADER_LEN) {
        size_t len = options.data[1];
        if (len < OPTION_HEADER_LEN || len > options.len)
            return;
        const uint8_t *value = ipcp_value(reply, options.data);
        uint8_t code = CONFIGURE_REJECT;
        if (value)
            code = memcmp(value, options.data + OPTION_HEADER_LEN, 4) == 0 ? CONFIGURE_ACK
                                                                           : CONFIGURE_NAK;
        uint8_t *copy = memcpy(packets[code] + PPP_HEADER_LEN + used[code], options.data, len);
        if (value)
            memcpy(copy + OPTION_HEADER_LEN, value, 4);
        used[code] += len;
        options = (struct span){options.data + len, options.len - len};
    }
    /* The Nak carries the servers, so it goes first: some UEs read only one IPCP packet. */
    static const uint8_t order[] = {CONFIGURE_NAK, CONFIGURE_ACK, CONFIGURE_REJECT};
    for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
        if (used[order[i]] > 0)
            add_ppp(reply, request, order[i], packets[order[i]], PPP_HEADER_LEN + used[order[i]]);
    }
}

static void add_servers(struct reply *reply, uint16_t id, const struct ip_addr *servers,
                        unsigned count)
{
    uint8_t family = id == PCO_DNS_IPV4 || id == PCO_PCSCF_IPV4 ? IP_V4 : IP_V6;
    for (unsigned i = 0; i < count; i++) {
        if (servers[i].family == family)
            pco_add(&reply->writer, id, servers[i].bytes, ip_len(&servers[i]));
    }
}

static void answer_container(struct reply *reply, const struct pco_container *request)
{
    const struct gateway_apn_config *apn = reply->apn;
    uint8_t mtu[2];
    switch (request->id) {
    case PCO_DNS_IPV4:
    case PCO_DNS_IPV6:
        add_servers(reply, request->id, apn->dns, apn->dns_count);
        break;
    case PCO_PCSCF_IPV4:
    case PCO_PCSCF_IPV6:
        add_servers(reply, request->id, apn->pcscf, apn->pcscf_count);
        break;
    case PCO_PAGE_ME:
        if (pco_is_page_me(request->id, request->contents))
            reply->page_me |=
                pco_add(&reply->writer, request->id, request->contents.data, request->contents.len);
        break;
    case PCO_IPV4_LINK_MTU:
        store_be16(mtu, apn->mtu);
        if (apn->mtu)
            pco_add(&reply->writer, PCO_IPV4_LINK_MTU, mtu, sizeof mtu);
        break;
    case PCO_IPCP:
        answer_ipcp(reply, request);
        break;
    case PCO_PAP:
        accept_login(reply, request, PAP_REQUEST, PAP_ACK, PPP_HEADER_LEN + 1);
        break;
    case PCO_CHAP:
        accept_login(reply, request, CHAP_RESPONSE, CHAP_SUCCESS, PPP_HEADER_LEN);
        break;
    default:
        break;
    }
}

struct pco_outcome pco_answer(struct span request, const struct gateway_apn_config *apn,
                              const uint8_t *ue_ipv4, uint8_t *answer, size_t size)
{
    struct reply reply = {pco_write(answer, size), apn, ue_ipv4};
    size_t empty_len = reply.writer.len;
    struct pco_reader reader = pco_read(request);
    for (struct pco_container container; pco_next(&reader, &container);)
        answer_container(&reply, &container);
    return (struct pco_outcome){reply.writer.len > empty_len ? reply.writer.len : 0, reply.page_me};
}
