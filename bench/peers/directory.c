#include "bench/peers/directory.h"

#include <stdlib.h>

#include "lib/base/hash.h"

#define FIRST_SIZE 1024

struct directory_entry {
    imsi_t imsi;
    uint32_t teid;
};

/* The IMSI's entry, or the empty one where it belongs. */
static struct directory_entry *place_of(const struct directory *directory, imsi_t imsi)
{
    for (size_t i = mix64(imsi);; i++) {
        struct directory_entry *entry = &directory->entries[i & (directory->size - 1)];
        if (entry->imsi == imsi || !entry->imsi)
            return entry;
    }
}

static bool grow(struct directory *directory)
{
    struct directory larger = {.size = max_size(2 * directory->size, FIRST_SIZE),
                               .count = directory->count};
    if (directory->count < DIRECTORY_MAX_IMSIS)
        larger.entries = calloc(larger.size, sizeof *larger.entries);
    if (!larger.entries)
        return false;
    for (size_t i = 0; i < directory->size; i++) {
        if (directory->entries[i].imsi)
            *place_of(&larger, directory->entries[i].imsi) = directory->entries[i];
    }
    free(directory->entries);
    *directory = larger;
    return true;
}

uint32_t directory_find(const struct directory *directory, imsi_t imsi)
{
    return directory->size ? place_of(directory, imsi)->teid : 0;
}

void directory_put(struct directory *directory, imsi_t imsi, uint32_t teid)
{
    if (!directory_find(directory, imsi)) {
        if (2 * directory->count == directory->size && !grow(directory))
            return;
        directory->count++;
    }
    *place_of(directory, imsi) = (struct directory_entry){imsi, teid};
}

void directory_clear(struct directory *directory)
{
    free(directory->entries);
    *directory = (struct directory){0};
}
