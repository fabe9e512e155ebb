#include "lib/diameter/base.h"

#include <strings.h>

#define NO_INBAND_SECURITY 0
/* 5.3.3: a product with no enterprise number of its own. */
#define VENDOR_NONE 0

bool diameter_name_is(struct span name, const char *text)
{
    return name.len > 0 && name.len == strlen(text) &&
           strncasecmp((const char *)name.data, text, name.len) == 0;
}

static struct diameter_fault read_name(struct span avps, enum avp_id id,
                                       char text[DIAMETER_NAME_SIZE])
{
    struct span name = avp_find(avps, id);
    if (name.len == 0 || name.len >= DIAMETER_NAME_SIZE)
        return diameter_refuse(id, name);
    for (size_t i = 0; i < name.len; i++) {
        if (name.data[i] <= ' ' || name.data[i] > '~')
            return diameter_refuse(id, name);
    }
    memcpy(text, name.data, name.len);
    text[name.len] = '\0';
    return DIAMETER_NO_FAULT;
}

struct diameter_fault diameter_read_origin(struct span avps, struct diameter_node *origin)
{
    struct diameter_fault fault = read_name(avps, AVP_ORIGIN_HOST, origin->host);
    return fault.result ? fault : read_name(avps, AVP_ORIGIN_REALM, origin->realm);
}

static bool lists(struct span avps, enum avp_id id, uint32_t wanted)
{
    for (struct span value; (value = avp_take(&avps, id)).data;) {
        if (value.len == sizeof wanted && load_be32(value.data) == wanted)
            return true;
    }
    return false;
}

static bool offers(struct span avps, uint32_t application)
{
    struct span rest = avps;
    for (struct span ids = avps; ids.data; ids = avp_take(&rest, AVP_VENDOR_APPLICATION)) {
        if (lists(ids, AVP_AUTH_APPLICATION_ID, application) ||
            lists(ids, AVP_ACCT_APPLICATION_ID, application))
            return true;
    }
    return false;
}

struct diameter_fault diameter_read_capabilities(struct span avps,
                                                 struct diameter_capabilities *capabilities)
{
    *capabilities = (struct diameter_capabilities){.has_s6a = offers(avps, APPLICATION_S6A),
                                                   .is_relay = offers(avps, APPLICATION_RELAY)};
    struct diameter_fault fault = diameter_read_origin(avps, &capabilities->node);
    if (fault.result)
        return fault;
    if (!capabilities->has_s6a && !capabilities->is_relay)
        fault.result = DIAMETER_NO_COMMON_APPLICATION;
    else if (avp_find(avps, AVP_INBAND_SECURITY_ID).data &&
             !lists(avps, AVP_INBAND_SECURITY_ID, NO_INBAND_SECURITY))
        fault.result = DIAMETER_NO_COMMON_SECURITY;
    return fault;
}

void diameter_put_origin(struct diameter_writer *writer, const struct diameter_node *origin)
{
    avp_put_text(writer, AVP_ORIGIN_HOST, origin->host);
    avp_put_text(writer, AVP_ORIGIN_REALM, origin->realm);
}

void diameter_put_s6a_application(struct diameter_writer *writer)
{
    size_t group = avp_open(writer, AVP_VENDOR_APPLICATION);
    avp_put_u32(writer, AVP_VENDOR_ID, VENDOR_3GPP);
    avp_put_u32(writer, AVP_AUTH_APPLICATION_ID, APPLICATION_S6A);
    avp_close(writer, group);
}

/* TS 29.272 7.1.7 */
void diameter_put_capabilities(struct diameter_writer *writer, const struct ip_addr *local)
{
    avp_put_address(writer, AVP_HOST_IP_ADDRESS, local);
    avp_put_u32(writer, AVP_VENDOR_ID, VENDOR_NONE);
    avp_put_text(writer, AVP_PRODUCT_NAME, "fastmme");
    avp_put_u32(writer, AVP_SUPPORTED_VENDOR_ID, VENDOR_3GPP);
    avp_put_u32(writer, AVP_INBAND_SECURITY_ID, NO_INBAND_SECURITY);
    diameter_put_s6a_application(writer);
}

static void put_echo(struct diameter_writer *writer, struct span avps)
{
    struct span value = avp_find(avps, AVP_SESSION_ID);
    if (value.data)
        avp_put(writer, AVP_SESSION_ID, value.data, value.len);
    while ((value = avp_take(&avps, AVP_PROXY_INFO)).data)
        avp_put(writer, AVP_PROXY_INFO, value.data, value.len);
}

void diameter_begin_echo(struct diameter_writer *writer, const struct diameter_message *request)
{
    diameter_begin(writer, &request->header);
    put_echo(writer, request->avps);
}

void diameter_begin_answer(struct diameter_writer *writer, const struct diameter_message *request,
                           const struct diameter_node *origin, bool is_protocol_error)
{
    struct diameter_header header = request->header;
    header.flags = (header.flags & DIAMETER_PROXIABLE) | (is_protocol_error ? DIAMETER_ERROR : 0);
    diameter_begin(writer, &header);
    put_echo(writer, request->avps);
    diameter_put_origin(writer, origin);
    if (header.application == APPLICATION_S6A && !is_protocol_error) {
        diameter_put_s6a_application(writer);
        avp_put_u32(writer, AVP_AUTH_SESSION_STATE, AUTH_NO_STATE_MAINTAINED);
    }
}

void diameter_begin_result(struct diameter_writer *writer, const struct diameter_message *request,
                           const struct diameter_node *origin, const struct diameter_fault *fault)
{
    diameter_begin_answer(writer, request, origin, fault->result / 1000 == 3);
    avp_put_u32(writer, AVP_RESULT_CODE, fault->result);
    if (fault->avp.code) {
        size_t group = avp_open(writer, AVP_FAILED_AVP);
        avp_copy(writer, &fault->avp);
        avp_close(writer, group);
    }
}
