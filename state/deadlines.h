/*
 * One shard's timers: a deadline for each slot, and a time before which none is due. Starting or
 * stopping one is a single store, with no list to touch. Nearly all are stopped before they
 * expire, so the array is scanned about once a timer's duration, not once a tick.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* 32 bits of these last for 6.8 years from the start of the process. */
#define TICK_MS 50

/* All zero when no timer runs. */
struct deadline_scan {
    uint32_t earliest; /* no running timer outside the rest of the current pass is due before it */
    uint32_t cursor;   /* the next slot of the current pass */
    bool active;
};

static inline void deadline_note(struct deadline_scan *scan, uint32_t due)
{
    /* Subtracting one makes 0, for none, the latest time. */
    if (due - 1 < scan->earliest - 1)
        scan->earliest = due;
}

/* A timer never fires early, and at most two ticks late. */
static inline uint32_t deadline_after(uint64_t now_ms, uint64_t delay_ms)
{
    return (uint32_t)((now_ms + delay_ms) / TICK_MS + 1);
}

/* `due` 0 stops the timer. */
static inline void deadline_set(uint32_t *deadlines, struct deadline_scan *scan, unsigned slot,
                                uint32_t due)
{
    deadlines[slot] = due;
    deadline_note(scan, due);
}

/* Stops the next expired timer among the first `count` and gives its slot. False if none is left.
 */
static inline bool deadline_next(uint32_t *deadlines, struct deadline_scan *scan, unsigned count,
                                 uint64_t now_ms, unsigned *slot)
{
    uint32_t now = (uint32_t)(now_ms / TICK_MS);
    if (!scan->active) {
        if (scan->earliest - 1 >= now)
            return false;
        *scan = (struct deadline_scan){.active = true};
    }
    while (scan->cursor < count) {
        *slot = scan->cursor++;
        if (deadlines[*slot] - 1 < now) {
            deadlines[*slot] = 0;
            return true;
        }
        deadline_note(scan, deadlines[*slot]);
    }
    scan->active = false;
    return false;
}
