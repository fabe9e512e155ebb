#include "tools/fastmmectl/decode_nas.h"

#include "tools/fastmmectl/decode_nas_values.h"

struct decoded {
    enum nas_result result;
    enum nas_direction direction;
    struct nas_message message;
};

/* The type tells the direction, but for a Detach Request: only the UE's has an identity. */
static void decode_either_way(struct span plain, struct decoded *decoded)
{
    decoded->direction = NAS_UPLINK;
    decoded->result = nas_decode(plain, NAS_UPLINK, &decoded->message);
    if (decoded->result == NAS_UNKNOWN_TYPE ||
        (decoded->result == NAS_INVALID_MANDATORY && decoded->message.type == NAS_DETACH_REQUEST)) {
        decoded->direction = NAS_DOWNLINK;
        decoded->result = nas_decode(plain, NAS_DOWNLINK, &decoded->message);
    }
}

static json_t *failure(enum nas_result result)
{
    return json_pack("{ss}", "error", nas_result_name(result));
}

static json_t *show_message(const struct decoded *decoded)
{
    const struct nas_message *message = &decoded->message;
    if (decoded->result == NAS_INVALID_MANDATORY)
        return json_pack("{so}", "error",
                         json_sprintf("%s in %s", nas_result_name(decoded->result),
                                      nas_type_name(message->type)));
    if (decoded->result != NAS_OK)
        return failure(decoded->result);

    json_t *object =
        json_pack("{sssi}", "message", nas_type_name(message->type), "message_type", message->type);
    if (nas_type_is_esm(message->type))
        json_object_update_new(object,
                               json_pack("{sisi}", "ebi", message->ebi, "pti", message->pti));
    add_nas_fields(object, message, decoded->direction);
    if (nas_has(message, emm_cause))
        json_object_set_new(object, "emm_cause_name",
                            json_string(emm_cause_name(message->emm_cause)));
    if (nas_has(message, esm_cause))
        json_object_set_new(object, "esm_cause_name",
                            json_string(esm_cause_name(message->esm_cause)));
    return object;
}

/* Bytes that do not decode are no error where they may be ciphered. */
static json_t *show_or_ciphered(const struct decoded *decoded, bool may_be_ciphered)
{
    if (may_be_ciphered && decoded->result != NAS_OK)
        return json_pack("{sb}", "ciphered", true);
    return show_message(decoded);
}

static json_t *show_body(const struct nas_header *header)
{
    struct decoded outer;
    decode_either_way(header->inner, &outer);
    json_t *object = show_or_ciphered(&outer, nas_header_is_ciphered(header));
    if (outer.result == NAS_OK && nas_has(&outer.message, esm_container)) {
        struct decoded inner = {.direction = outer.direction};
        inner.result = nas_decode(outer.message.esm_container, inner.direction, &inner.message);
        if (inner.result == NAS_OK && !nas_type_is_esm(inner.message.type))
            inner.result = NAS_UNKNOWN_PROTOCOL;
        json_object_set_new(object, "esm_container",
                            show_or_ciphered(&inner, header->type == NAS_HEADER_PARTLY_CIPHERED));
    }
    return object;
}

json_t *decode_nas(struct span pdu)
{
    struct nas_header header;
    enum nas_result result = nas_parse_header(pdu, &header);
    if (result != NAS_OK)
        return failure(result);
    if (header.type == NAS_HEADER_SERVICE_REQUEST)
        return json_pack("{sssisisisi}", "message", nas_type_name(NAS_SERVICE_REQUEST),
                         "security_header_type", header.type, "ksi", header.ksi, "sequence_number",
                         header.sequence, "short_mac", (int)header.mac);

    json_t *object = show_body(&header);
    json_object_set_new(object, "security_header_type", json_integer(header.type));
    if (header.type != NAS_HEADER_PLAIN)
        json_object_update_new(object, json_pack("{sisI}", "sequence_number", header.sequence,
                                                 "mac", (json_int_t)header.mac));
    return object;
}
