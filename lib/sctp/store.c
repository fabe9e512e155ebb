#include "lib/sctp/store.h"

#define CELL_BYTES sizeof(((struct cell *)0)->bytes)
/* A cell stands for half its size of window: peers count payload, and we keep headers too. */
#define WINDOW_PER_CELL 32
/* Enough to finish the largest message. */
#define RESERVE_CELLS (SCTP_MAX_MESSAGE / WINDOW_PER_CELL)

static uint32_t window_cells(const struct sctp_config *config)
{
    return config->receive_window / WINDOW_PER_CELL;
}

size_t sctp_store_size(const struct sctp_config *config)
{
    return sizeof(struct store) + (1 + window_cells(config) + RESERVE_CELLS) * sizeof(struct cell);
}

uint32_t sctp_store_window(const struct sctp *sctp, const struct receiver *rx)
{
    int32_t cells = (int32_t)window_cells(&sctp->config) - rx->cells_used;
    int32_t slots = STORE_SLOTS - (int32_t)(rx->highest_tsn + 1 - rx->first_held);
    int32_t window = (cells < slots ? cells : slots) * WINDOW_PER_CELL;
    /* Less than a packet would invite the silly window syndrome (6.2). */
    return window < sctp->config.max_packet ? 0 : (uint32_t)window;
}

bool sctp_store_fits(const struct sctp *sctp, const struct receiver *rx, struct span chunk,
                     bool use_reserve)
{
    size_t needed = (chunk.len + CELL_BYTES - 1) / CELL_BYTES;
    size_t limit = window_cells(&sctp->config) + (use_reserve ? RESERVE_CELLS : 0);
    return rx->cells_used + needed <= limit;
}

static uint16_t take_cell(const struct store *store, struct receiver *rx)
{
    rx->cells_used++;
    uint16_t cell = rx->free_cell;
    if (!cell)
        return ++rx->cells_touched;
    rx->free_cell = store->cells[cell].next;
    return cell;
}

void sctp_store_put(struct store *store, struct receiver *rx, uint32_t tsn, struct span chunk)
{
    uint16_t *link = store_slot(store, tsn);
    for (size_t done = 0; done < chunk.len; done += CELL_BYTES) {
        *link = take_cell(store, rx);
        struct cell *cell = &store->cells[*link];
        memcpy(cell->bytes, chunk.data + done, min_size(CELL_BYTES, chunk.len - done));
        link = &cell->next;
    }
    *link = 0;
}

size_t sctp_store_copy(struct store *store, uint32_t tsn, uint8_t *payload)
{
    uint16_t cell = *store_slot(store, tsn);
    size_t len = store_header(store, cell).payload_len;
    for (size_t done = 0, skip = DATA_HEADER; done < len; skip = 0) {
        size_t part = min_size(CELL_BYTES - skip, len - done);
        memcpy(payload + done, store->cells[cell].bytes + skip, part);
        done += part;
        cell = store->cells[cell].next;
    }
    return len;
}

void sctp_store_release(struct store *store, struct receiver *rx, uint32_t tsn)
{
    uint16_t *slot = store_slot(store, tsn);
    for (uint16_t cell = *slot, next; cell; cell = next) {
        next = store->cells[cell].next;
        store->cells[cell].next = rx->free_cell;
        rx->free_cell = cell;
        rx->cells_used--;
    }
    *slot = SLOT_DONE;
}

unsigned sctp_store_clear(struct store *store, const struct receiver *rx)
{
    unsigned chunks = 0;
    for (uint32_t tsn = rx->first_held; tsn != rx->highest_tsn + 1; tsn++) {
        uint16_t *slot = store_slot(store, tsn);
        chunks += *slot != SLOT_EMPTY && *slot != SLOT_DONE;
        *slot = SLOT_EMPTY;
    }
    return chunks;
}
