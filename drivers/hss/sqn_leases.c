#include "drivers/hss/sqn_leases.h"

#include <pthread.h>
#include <signal.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "drivers/hss/sqn_file.h"
#include "lib/base/log.h"

/* A lease is renewed while it still has this many, so that steady use never waits. */
#define LOW_WATER (SQN_LEASE_LEN / 2)
#define LEFT_BITS 16
/* The thread polls, because waking it would cost a worker a system call. */
#define IDLE_SLEEP_US 4000

/* SEQ values from `next` up to, but not including, `end`. Both only ever rise. */
struct lease {
    uint64_t next;
    uint64_t end;
};

struct renewal {
    struct sqn_claim claim;
    bool awaited; /* false if it was asked for early, and the claim has had its number */
    bool renewed;
    uint64_t first_seq;
};

/* A ring that each renewal passes through twice: to the thread, then back to the worker. */
struct renewals {
    alignas(CACHE_LINE) _Atomic size_t asked;
    size_t resumed;
    alignas(CACHE_LINE) _Atomic size_t done;
    size_t batch_end;
    alignas(CACHE_LINE) struct renewal ring[SQN_RENEWALS_MAX];
};

struct sqn_leases {
    /* By slot, a packed lease. Zero stands for `common`, so idle subscribers touch no memory. */
    _Atomic uint64_t *words;
    struct lease common;
    struct renewals *channels;
    unsigned channel_count;

    struct sqn_file *file;
    pthread_t thread;
    bool running;
    atomic_bool stopping;
    bool failing;
    uint64_t writes;
    uint64_t write_failures;
};

static struct lease lease_from(uint64_t first_seq)
{
    return (struct lease){first_seq, min_size(first_seq + SQN_LEASE_LEN, SEQ_LIMIT)};
}

static uint64_t pack(struct lease lease)
{
    return lease.next << LEFT_BITS | (lease.end - lease.next);
}

static struct lease unpack(const struct sqn_leases *leases, uint64_t word)
{
    uint64_t next = word >> LEFT_BITS;
    return word ? (struct lease){next, next + (word & ((1U << LEFT_BITS) - 1))} : leases->common;
}

/* The workers' side. */

static bool ask(struct renewals *renewals, const struct sqn_claim *claim, bool awaited)
{
    /* Early renewals leave half of the ring to those that someone waits for. */
    size_t asked = atomic_load_explicit(&renewals->asked, memory_order_relaxed);
    if (asked - renewals->resumed >= (awaited ? SQN_RENEWALS_MAX : SQN_RENEWALS_MAX / 2))
        return false;
    renewals->ring[asked % SQN_RENEWALS_MAX] = (struct renewal){*claim, awaited};
    /* Pairs with the acquire in collect_batch. */
    atomic_store_explicit(&renewals->asked, asked + 1, memory_order_release);
    return true;
}

void sqn_leases_prefetch(const struct sqn_leases *leases, size_t slot)
{
    prefetch(&leases->words[slot]);
}

enum sqn_result sqn_leases_take(struct sqn_leases *leases, unsigned channel,
                                const struct sqn_claim *claim, uint64_t *sqn)
{
    _Atomic uint64_t *stored = &leases->words[claim->slot];
    uint64_t word = atomic_load(stored);
    struct lease lease;
    uint64_t seq;
    do {
        lease = unpack(leases, word);
        seq = max_size(lease.next, claim->min_seq);
        if (seq >= lease.end)
            return seq < SEQ_LIMIT && ask(&leases->channels[channel], claim, true)
                       ? SQN_WAITING
                       : SQN_UNAVAILABLE;
    } while (
        !atomic_compare_exchange_weak(stored, &word, pack((struct lease){seq + 1, lease.end})));

    if (lease.end - lease.next >= LOW_WATER && lease.end - seq <= LOW_WATER)
        ask(&leases->channels[channel], claim, false);
    /* IND goes round (TS 33.102 C.1.2), so a USIM accepts challenges that overtake each other. */
    *sqn = seq << SQN_IND_BITS | seq % (1U << SQN_IND_BITS);
    return SQN_TAKEN;
}

bool sqn_leases_resume(struct sqn_leases *leases, unsigned channel, struct sqn_claim *claim,
                       bool *renewed)
{
    struct renewals *renewals = &leases->channels[channel];
    /* Pairs with the release in finish_batch. */
    size_t done = atomic_load_explicit(&renewals->done, memory_order_acquire);
    while (renewals->resumed != done) {
        const struct renewal *renewal = &renewals->ring[renewals->resumed++ % SQN_RENEWALS_MAX];
        if (renewal->awaited) {
            *claim = renewal->claim;
            *renewed = renewal->renewed;
            return true;
        }
    }
    return false;
}

/* The thread's side. */

/* Within one transaction, a subscriber gets the same run however often it asks. */
static uint64_t reserve(struct sqn_file *file, imsi_t imsi, uint64_t min_seq)
{
    uint64_t first_seq = max_size(sqn_file_ceiling(file, imsi), min_seq);
    sqn_file_raise(file, imsi, lease_from(first_seq).end);
    return first_seq;
}

static void grant(struct sqn_leases *leases, size_t slot, struct lease granted)
{
    uint64_t word = atomic_load(&leases->words[slot]);
    do {
        struct lease held = unpack(leases, word);
        if (granted.end <= held.end)
            return;
        granted.next = max_size(granted.next, held.next);
    } while (!atomic_compare_exchange_weak(&leases->words[slot], &word, pack(granted)));
}

static bool collect_batch(struct sqn_leases *leases)
{
    bool any = false;
    for (unsigned i = 0; i < leases->channel_count; i++) {
        struct renewals *renewals = &leases->channels[i];
        renewals->batch_end = atomic_load_explicit(&renewals->asked, memory_order_acquire);
        any |= renewals->batch_end != renewals->done;
    }
    return any;
}

static bool write_batch(struct sqn_leases *leases, struct error *error)
{
    if (!sqn_file_begin(leases->file, error))
        return false;
    for (unsigned i = 0; i < leases->channel_count; i++) {
        struct renewals *renewals = &leases->channels[i];
        for (size_t n = renewals->done; n != renewals->batch_end; n++) {
            struct renewal *renewal = &renewals->ring[n % SQN_RENEWALS_MAX];
            renewal->first_seq = reserve(leases->file, renewal->claim.imsi, renewal->claim.min_seq);
        }
    }
    return sqn_file_commit(leases->file, error);
}

static void finish_batch(struct sqn_leases *leases, bool durable)
{
    for (unsigned i = 0; i < leases->channel_count; i++) {
        struct renewals *renewals = &leases->channels[i];
        for (size_t n = renewals->done; durable && n != renewals->batch_end; n++) {
            struct renewal *renewal = &renewals->ring[n % SQN_RENEWALS_MAX];
            grant(leases, renewal->claim.slot, lease_from(renewal->first_seq));
            renewal->renewed = true;
        }
        atomic_store_explicit(&renewals->done, renewals->batch_end, memory_order_release);
    }
}

static void *renew_leases(void *context)
{
    struct sqn_leases *leases = context;
    while (!leases->stopping) {
        if (!collect_batch(leases)) {
            usleep(IDLE_SLEEP_US);
            continue;
        }
        struct error error;
        bool durable = write_batch(leases, &error);
        counter_add(durable ? &leases->writes : &leases->write_failures, 1);
        if (!durable && !leases->failing)
            log_error("%s. Subscribers who need new sequence numbers are refused", error.text);
        else if (durable && leases->failing)
            log_info("the SQN file can be written again");
        leases->failing = !durable;
        finish_batch(leases, durable);
    }
    return NULL;
}

/* Starting and stopping. */

/* A subscriber stays on the common lease, and out of the file, if enough of it is above `min_seq`.
 */
static void lease_from_at_least(struct sqn_leases *leases, imsi_t imsi, size_t slot,
                                uint64_t min_seq)
{
    struct lease lease = leases->common;
    lease.next = max_size(sqn_file_ceiling(leases->file, imsi), max_size(lease.next, min_seq));
    if (lease.next + LOW_WATER > lease.end)
        lease = lease_from(reserve(leases->file, imsi, min_seq));
    leases->words[slot] = pack(lease);
}

static bool take_first_leases(struct sqn_leases *leases, const struct subscribers *subscribers,
                              struct error *error)
{
    if (!sqn_file_begin(leases->file, error))
        return false;
    /* A new USIM holds SEQ 0, and accepts only what is higher. */
    leases->common = lease_from(reserve(leases->file, EVERY_IMSI, 1));

    size_t slot;
    for (slot = 0; slot < subscribers->row_count; slot++) {
        const struct subscriber *row = &subscribers->rows[slot];
        lease_from_at_least(leases, row->imsi, slot, row->first_seq);
    }
    size_t cursor = 0;
    for (imsi_t imsi; (imsi = sqn_file_next_imsi(leases->file, &cursor));) {
        if (subscribers_find(subscribers, imsi, &slot) && slot >= subscribers->row_count)
            lease_from_at_least(leases, imsi, slot, 0);
    }
    return sqn_file_commit(leases->file, error);
}

/* Signals are for the program's own threads, so this one blocks them all. */
static bool start_thread(struct sqn_leases *leases, struct error *error)
{
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int failure = pthread_create(&leases->thread, NULL, renew_leases, leases);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    if (failure)
        return error_set(error, "cannot start the SQN thread: %s", strerror(failure));
    pthread_setname_np(leases->thread, "sqn");
    leases->running = true;
    return true;
}

static bool allocate(struct sqn_leases *leases, const char *path, size_t slots, unsigned channels)
{
    leases->file = sqn_file_create(path);
    leases->words = calloc(slots + 1, sizeof *leases->words);
    leases->channels = aligned_alloc(CACHE_LINE, channels * sizeof *leases->channels);
    if (!leases->file || !leases->words || !leases->channels)
        return false;
    memset(leases->channels, 0, channels * sizeof *leases->channels);
    leases->channel_count = channels;
    return true;
}

struct sqn_leases *sqn_leases_open(const char *path, const struct subscribers *subscribers,
                                   unsigned channels, struct error *error)
{
    struct sqn_leases *leases = calloc(1, sizeof *leases);
    if (!leases || !allocate(leases, path, subscribers->slot_count, channels))
        error_set(error, "not enough memory for %zu subscribers", subscribers->slot_count);
    else if (take_first_leases(leases, subscribers, error) && start_thread(leases, error))
        return leases;
    sqn_leases_close(leases);
    return NULL;
}

void sqn_leases_close(struct sqn_leases *leases)
{
    if (!leases)
        return;
    leases->stopping = true;
    if (leases->running)
        pthread_join(leases->thread, NULL);
    sqn_file_destroy(leases->file);
    free(leases->channels);
    free(leases->words);
    free(leases);
}

void sqn_leases_counters(const struct sqn_leases *leases, counter_visitor *visit, void *context)
{
    visit(context, "sqn_writes", counter_read(&leases->writes));
    visit(context, "sqn_write_failures", counter_read(&leases->write_failures));
}
