/* The requests of TS 29.272 7.2. */
#include "lib/diameter/s6a_messages.h"
#include "lib/diameter/subscription.h"

#define RAT_EUTRAN 1004
#define ULR_S6A 0x02 /* 7.3.7 */
#define ULR_INITIAL_ATTACH 0x20
#define CLR_S6A 0x01 /* 7.3.152 */
#define CLR_REATTACH_REQUIRED 0x02
#define DSR_ALL_APNS 0x02 /* 7.3.25 */
#define DSR_LISTED_APNS 0x08
#define FEATURE_ODB_ALL_APN 0x01 /* 7.3.10, list 1 */
#define IMEI_DIGITS 14           /* without the check digit */
#define SOFTWARE_VERSION_DIGITS 2

static void put_visited_plmn(struct diameter_writer *writer, const struct hss_message *request)
{
    avp_put(writer, AVP_VISITED_PLMN_ID, request->visited_plmn.octets, sizeof(struct plmn));
}

static struct diameter_fault read_visited_plmn(struct span avps, struct hss_message *request)
{
    struct span value = avp_find(avps, AVP_VISITED_PLMN_ID);
    if (value.len != sizeof(struct plmn))
        return diameter_refuse(AVP_VISITED_PLMN_ID, value);
    memcpy(request->visited_plmn.octets, value.data, value.len);
    return DIAMETER_NO_FAULT;
}

static void put_air(struct diameter_writer *writer, const struct hss_message *request)
{
    size_t group = avp_open(writer, AVP_REQUESTED_EUTRAN_INFO);
    avp_put_u32(writer, AVP_NUMBER_OF_VECTORS, 1);
    avp_put_u32(writer, AVP_IMMEDIATE_RESPONSE, 1);
    if (request->resynchronise) {
        uint8_t both[sizeof request->rand + sizeof request->auts];
        memcpy(both, request->rand, sizeof request->rand);
        memcpy(both + sizeof request->rand, request->auts, sizeof request->auts);
        avp_put(writer, AVP_RESYNCHRONIZATION_INFO, both, sizeof both);
    }
    avp_close(writer, group);
    put_visited_plmn(writer, request);
}

static struct diameter_fault read_air(struct span avps, struct s6a_decoded *decoded)
{
    struct hss_message *request = &decoded->message;
    struct span asked = avp_find(avps, AVP_REQUESTED_EUTRAN_INFO);
    if (!asked.data)
        return diameter_refuse(AVP_REQUESTED_EUTRAN_INFO, asked);
    struct span both = avp_find(asked, AVP_RESYNCHRONIZATION_INFO);
    if (both.data) {
        if (both.len != sizeof request->rand + sizeof request->auts)
            return diameter_refuse(AVP_RESYNCHRONIZATION_INFO, both);
        request->resynchronise = true;
        memcpy(request->rand, both.data, sizeof request->rand);
        memcpy(request->auts, both.data + sizeof request->rand, sizeof request->auts);
    }
    return read_visited_plmn(avps, request);
}

static void put_ulr(struct diameter_writer *writer, const struct hss_message *request)
{
    size_t group = avp_open(writer, AVP_SUPPORTED_FEATURES);
    avp_put_u32(writer, AVP_VENDOR_ID, VENDOR_3GPP);
    avp_put_u32(writer, AVP_FEATURE_LIST_ID, 1);
    avp_put_u32(writer, AVP_FEATURE_LIST, FEATURE_ODB_ALL_APN);
    avp_close(writer, group);
    if (digits_count(request->imeisv) >= IMEI_DIGITS) {
        char text[DIGITS_TEXT_SIZE];
        group = avp_open(writer, AVP_TERMINAL_INFORMATION);
        avp_put(writer, AVP_IMEI, digits_format(request->imeisv, text), IMEI_DIGITS);
        if (digits_count(request->imeisv) == IMEI_DIGITS + SOFTWARE_VERSION_DIGITS)
            avp_put(writer, AVP_SOFTWARE_VERSION, text + IMEI_DIGITS, SOFTWARE_VERSION_DIGITS);
        avp_close(writer, group);
    }
    avp_put_u32(writer, AVP_RAT_TYPE, RAT_EUTRAN);
    avp_put_u32(writer, AVP_ULR_FLAGS,
                ULR_S6A | (request->initial_attach ? ULR_INITIAL_ATTACH : 0));
    put_visited_plmn(writer, request);
}

static digits_t read_imeisv(struct span terminal)
{
    struct span imei = avp_find(terminal, AVP_IMEI);
    struct span version = avp_find(terminal, AVP_SOFTWARE_VERSION);
    if (imei.len < IMEI_DIGITS || version.len != SOFTWARE_VERSION_DIGITS)
        return 0;
    char text[IMEI_DIGITS + SOFTWARE_VERSION_DIGITS];
    memcpy(text, imei.data, IMEI_DIGITS);
    memcpy(text + IMEI_DIGITS, version.data, version.len);
    return digits_parse(text, sizeof text);
}

static struct diameter_fault read_ulr(struct span avps, struct s6a_decoded *decoded)
{
    struct hss_message *request = &decoded->message;
    request->initial_attach = avp_find_u32(avps, AVP_ULR_FLAGS, 0) & ULR_INITIAL_ATTACH;
    request->imeisv = read_imeisv(avp_find(avps, AVP_TERMINAL_INFORMATION));
    return read_visited_plmn(avps, request);
}

static void put_clr(struct diameter_writer *writer, const struct hss_message *request)
{
    avp_put_u32(writer, AVP_CANCELLATION_TYPE, request->cancellation);
    avp_put_u32(writer, AVP_CLR_FLAGS,
                CLR_S6A | (request->reattach_required ? CLR_REATTACH_REQUIRED : 0));
}

static struct diameter_fault read_clr(struct span avps, struct s6a_decoded *decoded)
{
    uint32_t type = avp_find_u32(avps, AVP_CANCELLATION_TYPE, UINT32_MAX);
    if (type > HSS_CANCEL_INITIAL_ATTACH)
        return diameter_refuse(AVP_CANCELLATION_TYPE, avp_find(avps, AVP_CANCELLATION_TYPE));
    decoded->message.cancellation = (uint8_t)type;
    decoded->message.reattach_required =
        avp_find_u32(avps, AVP_CLR_FLAGS, 0) & CLR_REATTACH_REQUIRED;
    return DIAMETER_NO_FAULT;
}

static void put_idr(struct diameter_writer *writer, const struct hss_message *request)
{
    static const struct subscription unchanged;
    subscription_put(writer, request->subscription ? request->subscription : &unchanged, false);
}

static struct diameter_fault read_idr(struct span avps, struct s6a_decoded *decoded)
{
    struct span data = avp_find(avps, AVP_SUBSCRIPTION_DATA);
    if (!data.data)
        return diameter_refuse(AVP_SUBSCRIPTION_DATA, data);
    subscription_read(data, &decoded->subscription);
    decoded->message.subscription = &decoded->subscription;
    return DIAMETER_NO_FAULT;
}

static void put_dsr(struct diameter_writer *writer, const struct hss_message *request)
{
    struct span ids = request->withdrawn;
    avp_put_u32(writer, AVP_DSR_FLAGS,
                (request->all_apns_withdrawn ? DSR_ALL_APNS : 0) | (ids.len ? DSR_LISTED_APNS : 0));
    for (size_t at = 0; at + 4 <= ids.len; at += 4)
        avp_put(writer, AVP_CONTEXT_IDENTIFIER, ids.data + at, 4);
}

static struct diameter_fault read_dsr(struct span avps, struct s6a_decoded *decoded)
{
    struct span value = avp_find(avps, AVP_DSR_FLAGS);
    if (!value.data)
        return diameter_refuse(AVP_DSR_FLAGS, value);
    uint32_t flags = load_be32(value.data);
    size_t len = 0;
    /* Without that flag, the identifiers name PDP contexts. */
    while ((flags & DSR_LISTED_APNS) && (value = avp_take(&avps, AVP_CONTEXT_IDENTIFIER)).data) {
        if (len == sizeof decoded->withdrawn)
            return (struct diameter_fault){DIAMETER_UNABLE_TO_COMPLY};
        memcpy(decoded->withdrawn + len, value.data, 4);
        len += 4;
    }
    decoded->message.all_apns_withdrawn = flags & DSR_ALL_APNS;
    decoded->message.withdrawn = (struct span){decoded->withdrawn, len};
    return DIAMETER_NO_FAULT;
}

/* The functions handle what follows User-Name. */
static const struct request_format {
    uint32_t command;
    void (*put)(struct diameter_writer *writer, const struct hss_message *request);
    struct diameter_fault (*read)(struct span avps, struct s6a_decoded *decoded);
} formats[] = {
    [HSS_AUTHENTICATION_INFO] = {COMMAND_AUTHENTICATION_INFORMATION, put_air, read_air},
    [HSS_UPDATE_LOCATION] = {COMMAND_UPDATE_LOCATION, put_ulr, read_ulr},
    [HSS_PURGE_UE] = {COMMAND_PURGE_UE},
    [HSS_CANCEL_LOCATION] = {COMMAND_CANCEL_LOCATION, put_clr, read_clr},
    [HSS_INSERT_SUBSCRIBER_DATA] = {COMMAND_INSERT_SUBSCRIBER_DATA, put_idr, read_idr},
    [HSS_DELETE_SUBSCRIBER_DATA] = {COMMAND_DELETE_SUBSCRIBER_DATA, put_dsr, read_dsr},
    [HSS_RESET] = {COMMAND_RESET},
};

bool s6a_procedure_of(const struct diameter_header *header, enum hss_procedure *procedure)
{
    for (size_t i = 0; header->application == APPLICATION_S6A && i < ARRAY_SIZE(formats); i++) {
        if (formats[i].command == header->command) {
            *procedure = (enum hss_procedure)i;
            return true;
        }
    }
    return false;
}

struct diameter_fault s6a_read_request(const struct diameter_message *request,
                                       enum hss_procedure procedure, struct s6a_decoded *decoded)
{
    decoded->message = (struct hss_message){.procedure = procedure};
    struct span session = avp_find(request->avps, AVP_SESSION_ID);
    if (session.len == 0)
        return diameter_refuse(AVP_SESSION_ID, session);
    if (procedure != HSS_RESET) {
        struct span name = avp_find(request->avps, AVP_USER_NAME);
        decoded->message.imsi = digits_parse((const char *)name.data, name.len);
        if (!imsi_valid(decoded->message.imsi))
            return diameter_refuse(AVP_USER_NAME, name);
    }
    const struct request_format *format = &formats[procedure];
    return format->read ? format->read(request->avps, decoded) : DIAMETER_NO_FAULT;
}

/* RFC 6733 8.8: "host;high;low". Leading zeros spare us printf. */
static void put_session_id(struct diameter_writer *writer, const struct s6a_envelope *envelope)
{
    enum {
        DIGITS = 10
    };
    char text[DIAMETER_NAME_SIZE + 2 * (1 + DIGITS_TEXT_SIZE)];
    char *at = stpcpy(text, envelope->origin->host);
    for (int shift = 32; shift >= 0; shift -= 32, at += DIGITS) {
        *at++ = ';';
        digits_format(digits_make((uint32_t)(envelope->session >> shift), DIGITS), at);
    }
    avp_put(writer, AVP_SESSION_ID, text, (size_t)(at - text));
}

struct span s6a_write_request(struct diameter_writer *writer, const struct s6a_envelope *envelope,
                              const struct hss_message *request)
{
    const struct request_format *format = &formats[request->procedure];
    uint8_t flags = DIAMETER_REQUEST | DIAMETER_PROXIABLE |
                    (envelope->retransmitted ? DIAMETER_RETRANSMITTED : 0);
    diameter_begin(writer, &(struct diameter_header){flags, format->command, APPLICATION_S6A,
                                                     envelope->hop_by_hop, envelope->end_to_end});
    put_session_id(writer, envelope);
    diameter_put_s6a_application(writer);
    avp_put_u32(writer, AVP_AUTH_SESSION_STATE, AUTH_NO_STATE_MAINTAINED);
    diameter_put_origin(writer, envelope->origin);
    if (envelope->destination_host[0])
        avp_put_text(writer, AVP_DESTINATION_HOST, envelope->destination_host);
    avp_put_text(writer, AVP_DESTINATION_REALM, envelope->destination_realm);
    if (request->procedure != HSS_RESET) {
        char imsi[DIGITS_TEXT_SIZE];
        avp_put_text(writer, AVP_USER_NAME, digits_format(request->imsi, imsi));
    }
    if (format->put)
        format->put(writer, request);
    return diameter_end(writer);
}
