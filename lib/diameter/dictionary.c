#include "lib/diameter/dictionary.h"

enum {
    FLAGS_NONE = 0,
    FLAGS_M = AVP_FLAG_M,
    FLAGS_V = AVP_FLAG_V,
    FLAGS_VM = AVP_FLAG_V | AVP_FLAG_M,
};

const struct avp_definition avp_definitions[] = {
#define X(id, name, code, type, flags) [AVP_##id] = {name, code, AVP_##type, FLAGS_##flags},
    DIAMETER_AVPS(X)
#undef X
};

/* No two of our AVPs share a code, whatever their vendors: the compiler would refuse that. */
static const uint8_t ids_by_code[] = {
#define X(id, name, code, type, flags) [code] = AVP_##id,
    DIAMETER_AVPS(X)
#undef X
};

enum avp_id avp_identify(uint32_t code, uint32_t vendor)
{
    enum avp_id id = code < ARRAY_SIZE(ids_by_code) ? ids_by_code[code] : AVP_UNKNOWN;
    return vendor == (avp_definitions[id].flags & AVP_FLAG_V ? VENDOR_3GPP : 0) ? id : AVP_UNKNOWN;
}

const char *diameter_command_name(uint32_t command)
{
    static const struct {
        uint32_t command;
        const char *name;
    } names[] = {
        {COMMAND_CAPABILITIES_EXCHANGE, "Capabilities-Exchange"},
        {COMMAND_DEVICE_WATCHDOG, "Device-Watchdog"},
        {COMMAND_DISCONNECT_PEER, "Disconnect-Peer"},
        {COMMAND_UPDATE_LOCATION, "Update-Location"},
        {COMMAND_CANCEL_LOCATION, "Cancel-Location"},
        {COMMAND_AUTHENTICATION_INFORMATION, "Authentication-Information"},
        {COMMAND_INSERT_SUBSCRIBER_DATA, "Insert-Subscriber-Data"},
        {COMMAND_DELETE_SUBSCRIBER_DATA, "Delete-Subscriber-Data"},
        {COMMAND_PURGE_UE, "Purge-UE"},
        {COMMAND_RESET, "Reset"},
        {COMMAND_NOTIFY, "Notify"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        if (names[i].command == command)
            return names[i].name;
    }
    return NULL;
}
