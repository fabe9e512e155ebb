#include "drivers/hss/subscribers.h"

#include <stdlib.h>

#include "drivers/hss/sqn_file.h"
#include "drivers/hss/user_db.h"
#include "lib/base/log.h"

#define FIRST_ROW_CAPACITY 256
#define OUT_OF_MEMORY "not enough memory for the subscribers"

struct loader {
    struct subscribers *subscribers;
    struct crypto *crypto;
    size_t row_capacity;
};

static void replace_op_with_opc(struct crypto *crypto, struct aka_credentials *credentials)
{
    uint8_t op[KEY128_LEN];
    memcpy(op, credentials->opc, sizeof op);
    aka_derive_opc(crypto, credentials->k, op, credentials->opc);
}

static bool add_row(void *context, const struct user_db_row *row, struct error *error)
{
    struct loader *loader = context;
    struct subscribers *subscribers = loader->subscribers;
    if (subscribers->row_count == loader->row_capacity) {
        loader->row_capacity = max_size(2 * loader->row_capacity, FIRST_ROW_CAPACITY);
        void *rows = realloc(subscribers->rows, loader->row_capacity * sizeof(struct subscriber));
        if (!rows)
            return error_set(error, OUT_OF_MEMORY);
        subscribers->rows = rows;
    }
    struct subscriber *subscriber = &subscribers->rows[subscribers->row_count++];
    *subscriber = (struct subscriber){
        .imsi = row->imsi,
        .first_seq = seq_after(row->sqn),
        .credentials = row->credentials,
        .line = row->line,
        .amf = row->amf,
        .qci = row->qci,
    };
    memcpy(subscriber->static_ipv4, row->static_ipv4, sizeof row->static_ipv4);
    if (!row->op_is_opc)
        replace_op_with_opc(loader->crypto, &subscriber->credentials);
    return true;
}

/* The bucket that holds the IMSI, or the empty one where it belongs. */
static uint32_t *probe(const struct subscribers *subscribers, imsi_t imsi)
{
    size_t i = (size_t)(subscribers_bucket(subscribers, imsi) - subscribers->buckets);
    while (subscribers->buckets[i] && subscribers->rows[subscribers->buckets[i] - 1].imsi != imsi)
        i = (i + 1) & subscribers->bucket_mask;
    return &subscribers->buckets[i];
}

static bool index_rows(struct subscribers *subscribers, const char *path, struct error *error)
{
    size_t size = 1;
    while (size < 2 * subscribers->row_count)
        size *= 2;
    subscribers->bucket_mask = size - 1;
    subscribers->buckets = calloc(size, sizeof *subscribers->buckets);
    if (!subscribers->buckets)
        return error_set(error, OUT_OF_MEMORY);

    for (size_t i = 0; i < subscribers->row_count; i++) {
        const struct subscriber *row = &subscribers->rows[i];
        uint32_t *bucket = probe(subscribers, row->imsi);
        char text[DIGITS_TEXT_SIZE];
        if (*bucket)
            return error_set(error, "%s:%u: IMSI %s is also on line %u; keep one of the two rows",
                             path, row->line, digits_format(row->imsi, text),
                             subscribers->rows[*bucket - 1].line);
        *bucket = (uint32_t)i + 1;
    }
    subscribers->count = subscribers->slot_count = subscribers->row_count;
    return true;
}

static int compare_u64(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static bool check_addresses(const struct subscribers *subscribers, const char *path,
                            struct error *error)
{
    /* The address in the upper half, its line in the lower. */
    uint64_t *uses = calloc(subscribers->row_count + 1, sizeof *uses);
    if (!uses)
        return error_set(error, OUT_OF_MEMORY);
    size_t count = 0;
    for (size_t i = 0; i < subscribers->row_count; i++) {
        uint64_t address = load_be32(subscribers->rows[i].static_ipv4);
        if (address)
            uses[count++] = address << 32 | subscribers->rows[i].line;
    }
    qsort(uses, count, sizeof *uses, compare_u64);

    bool ok = true;
    for (size_t i = 1; ok && i < count; i++) {
        struct ip_addr addr = ip_from_v4((uint32_t)(uses[i] >> 32));
        char text[IP_TEXT_SIZE];
        if (uses[i] >> 32 == uses[i - 1] >> 32)
            ok = error_set(error,
                           "%s:%u: address %s is also on line %u; give one of the two rows "
                           "another address, or \"dynamic\"",
                           path, (uint32_t)uses[i], ip_format(&addr, text), (uint32_t)uses[i - 1]);
    }
    free(uses);
    return ok;
}

static bool in_range(const struct subscriber_block *range, imsi_t imsi)
{
    return imsi - range->first.imsi < range->count;
}

static bool check_range(const struct subscribers *subscribers, const struct subscriber_range *range,
                        struct error *error)
{
    char first[DIGITS_TEXT_SIZE];
    char other[DIGITS_TEXT_SIZE];
    digits_format(range->first, first);
    if (!imsi_valid(range->first) || range->count == 0)
        return error_set(error, "the IMSI range from %s needs 6 to 15 digits and a count", first);

    imsi_t last = range->first + range->count - 1;
    if (digits_parse(digits_format(last, other), digits_count(last)) != last)
        return error_set(error, "the IMSI range from %s runs out of digits; lower its count",
                         first);

    for (unsigned i = 0; i < subscribers->range_count; i++) {
        const struct subscriber_block *earlier = &subscribers->ranges[i];
        if (in_range(earlier, range->first) || earlier->first.imsi - range->first < range->count)
            return error_set(error, "the IMSI ranges from %s and %s overlap; move or shorten one",
                             digits_format(earlier->first.imsi, other), first);
    }
    return true;
}

static void add_range(struct subscribers *subscribers, const struct subscriber_range *range,
                      struct crypto *crypto)
{
    struct subscriber_block *block = &subscribers->ranges[subscribers->range_count++];
    *block = (struct subscriber_block){
        .first = {.imsi = range->first, .amf = range->amf, .qci = range->qci},
        .count = range->count,
        .first_slot = subscribers->slot_count,
    };
    struct aka_credentials *credentials = &block->first.credentials;
    credentials->algorithm = range->algorithm == USIM_XOR ? AKA_XOR : AKA_MILENAGE;
    memcpy(credentials->k, range->k, sizeof range->k);
    memcpy(credentials->opc, range->op, sizeof range->op);
    if (!range->op_is_opc)
        replace_op_with_opc(crypto, credentials);

    subscribers->slot_count += range->count;
    subscribers->count += range->count;
    for (size_t i = 0; i < subscribers->row_count; i++)
        subscribers->count -= in_range(block, subscribers->rows[i].imsi);
}

bool subscribers_load(struct subscribers *subscribers, const struct embedded_hss_config *config,
                      struct crypto *crypto, struct error *error)
{
    *subscribers = (struct subscribers){0};
    const char *path = config->subscribers_path;
    struct loader loader = {.subscribers = subscribers, .crypto = crypto};
    if (*path && !user_db_read(path, add_row, &loader, error))
        return false;
    if (*path && subscribers->row_count == 0)
        log_warn("%s lists no subscribers", path);
    if (!index_rows(subscribers, path, error) || !check_addresses(subscribers, path, error))
        return false;
    for (unsigned i = 0; i < config->range_count; i++) {
        if (!check_range(subscribers, &config->ranges[i], error))
            return false;
        add_range(subscribers, &config->ranges[i], crypto);
    }
    return true;
}

void subscribers_free(struct subscribers *subscribers)
{
    if (subscribers->rows)
        explicit_bzero(subscribers->rows, subscribers->row_count * sizeof *subscribers->rows);
    free(subscribers->rows);
    free(subscribers->buckets);
    explicit_bzero(subscribers, sizeof *subscribers);
}

const struct subscriber *subscribers_find(const struct subscribers *subscribers, imsi_t imsi,
                                          size_t *slot)
{
    uint32_t bucket = *probe(subscribers, imsi);
    if (bucket) {
        *slot = bucket - 1;
        return &subscribers->rows[*slot];
    }
    for (unsigned i = 0; i < subscribers->range_count; i++) {
        const struct subscriber_block *range = &subscribers->ranges[i];
        if (in_range(range, imsi)) {
            *slot = range->first_slot + (imsi - range->first.imsi);
            return &range->first;
        }
    }
    return NULL;
}
