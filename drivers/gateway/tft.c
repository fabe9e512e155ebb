#include "drivers/gateway/tft.h"

#define ID_MASK 0x0f
#define COUNT_MASK 0x0f
#define HAS_PARAMETERS 0x10
/* Direction and identifier, precedence, length. */
#define FILTER_HEADER_LEN 3

struct filter_list {
    unsigned count;
    size_t offsets[COUNT_MASK];
    size_t end;
};

static bool list_filters(struct span tft, struct filter_list *list)
{
    enum tft_operation operation = tft_operation(tft);
    if (tft.len == 0 || tft.len > TFT_MAX_LEN || operation < TFT_CREATE ||
        operation > TFT_NO_OPERATION)
        return false;
    list->count = tft.data[0] & COUNT_MASK;
    list->end = 1;
    for (unsigned i = 0; i < list->count; i++) {
        list->offsets[i] = list->end;
        if (operation == TFT_DELETE_FILTERS)
            list->end++;
        else if (list->end + FILTER_HEADER_LEN <= tft.len)
            list->end += FILTER_HEADER_LEN + tft.data[list->end + FILTER_HEADER_LEN - 1];
        else
            return false;
    }
    bool takes_filters = operation != TFT_DELETE && operation != TFT_NO_OPERATION;
    return list->end <= tft.len && takes_filters == (list->count > 0);
}

uint16_t tft_filters_after(struct span tft, uint16_t filters)
{
    struct filter_list list;
    if (!list_filters(tft, &list))
        return filters;
    unsigned named = 0;
    for (unsigned i = 0; i < list.count; i++)
        named |= 1U << (tft.data[list.offsets[i]] & ID_MASK);
    switch (tft_operation(tft)) {
    case TFT_CREATE:
    case TFT_DELETE:
        return named;
    case TFT_DELETE_FILTERS:
        return filters & ~named;
    default:
        return filters | named;
    }
}

size_t tft_grant(struct span aggregate, uint16_t filters, uint8_t tft[TFT_MAX_LEN])
{
    struct filter_list list;
    if (!list_filters(aggregate, &list))
        return 0;
    memcpy(tft, aggregate.data, list.end);
    tft[0] &= ~HAS_PARAMETERS;
    enum tft_operation operation = tft_operation(aggregate);
    if (operation != TFT_CREATE && operation != TFT_ADD_FILTERS)
        return list.end;

    unsigned used = operation == TFT_CREATE ? 0 : filters;
    for (unsigned i = 0; i < list.count; i++) {
        uint8_t *filter = &tft[list.offsets[i]];
        unsigned id = *filter & ID_MASK;
        if (used >> id & 1)
            id = __builtin_ctz(~used);
        if (id > ID_MASK)
            return 0;
        *filter = (*filter & ~ID_MASK) | id;
        used |= 1U << id;
    }
    return list.end;
}
