/* The answers of TS 29.272 7.2, and their results (7.4). */
#include "lib/diameter/s6a_messages.h"
#include "lib/diameter/subscription.h"

#define AUTHENTICATION_DATA_UNAVAILABLE 4181
#define ULA_SEPARATION_INDICATION 0x01
#define XRES_MIN_LEN 4

static const uint32_t experimental_codes[] = {
    [HSS_USER_UNKNOWN] = 5001,
    [HSS_NO_EPS_SUBSCRIPTION] = 5420,
    [HSS_ROAMING_NOT_ALLOWED] = 5004,
    [HSS_RAT_NOT_ALLOWED] = 5421,
    [HSS_UNAVAILABLE] = AUTHENTICATION_DATA_UNAVAILABLE,
};

/*
 * The two kinds of code overlap: Result-Code 5001 is about an AVP, and must not disable a SIM as
 * "user unknown" would. Whatever is not a verdict on the subscriber is a passing fault.
 */
static enum hss_result read_result(const struct diameter_message *answer)
{
    if (answer->header.flags & DIAMETER_ERROR)
        return HSS_UNAVAILABLE;
    struct span experimental = avp_find(answer->avps, AVP_EXPERIMENTAL_RESULT);
    uint32_t code = avp_find_u32(experimental, AVP_EXPERIMENTAL_RESULT_CODE, 0);
    if (code) {
        bool is_ours = avp_find_u32(experimental, AVP_VENDOR_ID, VENDOR_3GPP) == VENDOR_3GPP;
        for (size_t i = 0; is_ours && i < ARRAY_SIZE(experimental_codes); i++) {
            if (experimental_codes[i] == code)
                return (enum hss_result)i;
        }
        return HSS_UNAVAILABLE;
    }
    code = avp_find_u32(answer->avps, AVP_RESULT_CODE, 0);
    if (code == DIAMETER_AUTHORIZATION_REJECTED)
        return HSS_NO_EPS_SUBSCRIPTION; /* Annex A gives both the same EMM cause */
    return code / 1000 == DIAMETER_SUCCESS / 1000 ? HSS_SUCCESS : HSS_UNAVAILABLE;
}

static void put_result(struct diameter_writer *writer, const struct hss_message *answer)
{
    if (answer->result == HSS_SUCCESS) {
        avp_put_u32(writer, AVP_RESULT_CODE, DIAMETER_SUCCESS);
    } else if (answer->result == HSS_UNAVAILABLE && answer->procedure != HSS_AUTHENTICATION_INFO) {
        avp_put_u32(writer, AVP_RESULT_CODE, DIAMETER_UNABLE_TO_COMPLY);
    } else {
        size_t group = avp_open(writer, AVP_EXPERIMENTAL_RESULT);
        avp_put_u32(writer, AVP_VENDOR_ID, VENDOR_3GPP);
        avp_put_u32(writer, AVP_EXPERIMENTAL_RESULT_CODE, experimental_codes[answer->result]);
        avp_close(writer, group);
    }
}

static bool read_exactly(struct span avps, enum avp_id id, uint8_t *out, size_t len)
{
    struct span value = avp_find(avps, id);
    if (value.len == len)
        memcpy(out, value.data, len);
    return value.len == len;
}

static bool read_vector(struct span avps, struct eps_vector *vector)
{
    struct span xres = avp_find(avps, AVP_XRES);
    if (xres.len < XRES_MIN_LEN || xres.len > sizeof vector->xres)
        return false;
    *vector = (struct eps_vector){.xres_len = (uint8_t)xres.len};
    memcpy(vector->xres, xres.data, xres.len);
    return read_exactly(avps, AVP_RAND, vector->rand, sizeof vector->rand) &&
           read_exactly(avps, AVP_AUTN, vector->autn, sizeof vector->autn) &&
           read_exactly(avps, AVP_KASME, vector->kasme, sizeof vector->kasme);
}

static void put_vector(struct diameter_writer *writer, const struct eps_vector *vector)
{
    size_t info = avp_open(writer, AVP_AUTHENTICATION_INFO);
    size_t group = avp_open(writer, AVP_EUTRAN_VECTOR);
    avp_put(writer, AVP_RAND, vector->rand, sizeof vector->rand);
    avp_put(writer, AVP_XRES, vector->xres, vector->xres_len);
    avp_put(writer, AVP_AUTN, vector->autn, sizeof vector->autn);
    avp_put(writer, AVP_KASME, vector->kasme, sizeof vector->kasme);
    avp_close(writer, group);
    avp_close(writer, info);
}

void s6a_read_answer(const struct diameter_message *answer, enum hss_procedure procedure,
                     struct s6a_decoded *decoded)
{
    struct hss_message *message = &decoded->message;
    *message = (struct hss_message){
        .procedure = procedure, .is_answer = true, .result = read_result(answer)};
    if (message->result != HSS_SUCCESS)
        return;
    if (procedure == HSS_AUTHENTICATION_INFO) {
        struct span info = avp_find(answer->avps, AVP_AUTHENTICATION_INFO);
        if (read_vector(avp_find(info, AVP_EUTRAN_VECTOR), &decoded->vector))
            message->vector = &decoded->vector;
        else
            message->result = HSS_UNAVAILABLE;
    } else if (procedure == HSS_UPDATE_LOCATION) {
        struct span data = avp_find(answer->avps, AVP_SUBSCRIPTION_DATA);
        subscription_read(data, &decoded->subscription);
        if (data.data)
            message->subscription = &decoded->subscription;
        else
            message->result = HSS_UNAVAILABLE;
    }
}

struct span s6a_write_answer(struct diameter_writer *writer, const struct diameter_message *request,
                             const struct diameter_node *origin, const struct hss_message *answer)
{
    diameter_begin_answer(writer, request, origin, false);
    put_result(writer, answer);
    if (answer->result == HSS_SUCCESS && answer->vector)
        put_vector(writer, answer->vector);
    if (answer->result == HSS_SUCCESS && answer->procedure == HSS_UPDATE_LOCATION) {
        avp_put_u32(writer, AVP_ULA_FLAGS, ULA_SEPARATION_INDICATION);
        if (answer->subscription)
            subscription_put(writer, answer->subscription, true);
    }
    return diameter_end(writer);
}
