#include "app/orders.h"

#include <ctype.h>
#include <stdlib.h>

#include "app/node.h"

#define MAX_ENB_ID ((1U << 28) - 1)

/* Decimal, or hex after 0x. A leading zero is not octal. */
static bool read_operand(const json_t *request, uint32_t max, uint32_t *value)
{
    const char *text = json_string_value(json_object_get(request, "operand"));
    if (!text || !isdigit((unsigned char)text[0]))
        return false;
    char *end;
    unsigned long number = strtoul(text, &end, tolower((unsigned char)text[1]) == 'x' ? 16 : 10);
    *value = (uint32_t)number;
    return *end == '\0' && number <= max;
}

static json_t *refusal(const char *text)
{
    return json_pack("{s:s}", "error", text);
}

static json_t *outcome(int told)
{
    return told < 0 ? refusal("the MME is too busy; try again") : json_pack("{s:i}", "enbs", told);
}

json_t *order_enb_reset(void *node, const json_t *request)
{
    uint32_t id;
    if (!read_operand(request, MAX_ENB_ID, &id))
        return refusal("an eNB ID is a number of up to 28 bits, such as 411 or 0x19b");
    int told = runtime_order_enbs(((struct node *)node)->runtime, ORDER_RESET, id);
    return told == 0 ? refusal("no eNB with that ID is set up") : outcome(told);
}

json_t *order_capacity(void *node, const json_t *request)
{
    uint32_t capacity;
    if (!read_operand(request, UINT8_MAX, &capacity))
        return refusal("the relative capacity is a number from 0 to 255");
    return outcome(runtime_order_enbs(((struct node *)node)->runtime, ORDER_CAPACITY, capacity));
}
