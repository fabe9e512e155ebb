/* The rare cases of aligned PER, kept out of line: long lengths, fragments and extensions. */
#include "lib/aper/reader.h"
#include "lib/aper/writer.h"

struct span aper_join_fragments(struct aper_reader *r)
{
    if (!r->writable) {
        aper_get_fail(r);
        return (struct span){r->at, 0};
    }
    /* The first fragment stays, and the others move down over the lengths between them. */
    uint8_t *joined = (uint8_t *)r->at + 1;
    size_t total = 0;
    for (bool more = true; more;) {
        more = aper_at_fragment(r);
        size_t len;
        if (more) {
            size_t blocks = aper_get_number(r, 1) - APER_FRAGMENT_FORM;
            if (blocks == 0 || blocks > APER_MAX_BLOCKS)
                aper_get_fail(r);
            len = blocks * APER_BLOCK;
        } else {
            len = aper_get_length(r);
        }
        struct span part = aper_get_octets(r, len);
        if (r->failed)
            return part;
        if (total > 0)
            memmove(joined + total, part.data, part.len);
        total += part.len;
    }
    return (struct span){joined, total};
}

unsigned aper_get_small(struct aper_reader *r)
{
    if (!aper_get_bits(r, 1))
        return aper_get_bits(r, 6);
    struct span bytes = aper_get_octets(r, aper_get_length(r));
    size_t value = 0;
    for (size_t i = 0; i < bytes.len; i++)
        value = min_size(value << 8 | bytes.data[i], UINT16_MAX);
    return (unsigned)value;
}

void aper_skip_additions(struct aper_reader *r)
{
    size_t defined = aper_get_bits(r, 1) ? aper_get_length(r) : aper_get_bits(r, 6) + 1;
    size_t present = 0;
    for (; defined > 0 && !r->failed; defined--)
        present += aper_get_bits(r, 1);
    for (; present > 0 && !r->failed; present--)
        aper_get_open(r);
}

uint8_t *aper_widen_length(uint8_t *contents, size_t len, const uint8_t *end)
{
    size_t blocks = len / APER_BLOCK;
    size_t tail_len = len % APER_BLOCK;
    size_t length_octets = tail_len < APER_SHORT_LIMIT ? 1 : 2;
    /* The octet already reserved takes the fragment's length, or else starts the tail's. */
    uint8_t *tail = contents + blocks * APER_BLOCK;
    size_t shift = blocks ? length_octets : length_octets - 1;
    if (blocks >= APER_MAX_BLOCKS || len + shift > (size_t)(end - contents))
        return NULL;
    memmove(tail + shift, tail, tail_len);
    if (blocks)
        contents[-1] = (uint8_t)(APER_FRAGMENT_FORM | blocks);
    uint8_t *length = tail + shift - length_octets;
    if (length_octets == 1)
        *length = (uint8_t)tail_len;
    else
        store_be16(length, (uint16_t)(APER_LONG_FORM << 8 | tail_len));
    return contents + len + shift;
}
