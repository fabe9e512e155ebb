/* Counters and message kinds by name. */
#include "lib/mme/counters.h"
#include "lib/mme/messages.h"

void mme_counters_visit(const struct mme_counters *counters, counter_visitor *visit, void *context)
{
#define X(name) visit(context, #name, counter_read(&counters->name));
    MME_COUNTERS(X)
#undef X
}

const char *mme_message_name(enum mme_event kind)
{
#define X(id, name) name,
    static const char *const names[] = {MME_MESSAGES(X)};
#undef X
    return names[kind];
}
