#include "bench/load/report.h"

#include <inttypes.h>
#include <jansson.h>
#include <unistd.h>

#include "lib/base/text.h"

#define TERMINAL_INTERVAL_NS (250 * NS_PER_MS)
#define LOG_INTERVAL_NS (3 * NS_PER_SECOND)
#define ERASE_LINE "\r\033[K"

static const struct {
    const char *key;
    const char *heading;
    double percent;
} percentiles[] = {
    {"p50", "p50", 50},      {"p90", "p90", 90},  {"p99", "p99", 99},
    {"p999", "p99.9", 99.9}, {"max", "max", 100},
};

static double seconds(const struct tally *tally)
{
    if (tally->last_ns <= tally->first_ns)
        return 0;
    return (double)(tally->last_ns - tally->first_ns) / NS_PER_SECOND;
}

static double per_second(const struct tally *tally)
{
    return seconds(tally) > 0 ? (double)tally->completed / seconds(tally) : 0;
}

static double percentile_us(const struct histogram *latency, double percent)
{
    return (double)(percent < 100 ? histogram_percentile(latency, percent) : latency->max) / 1000;
}

static double mean_us(const struct histogram *latency)
{
    return latency->count ? (double)latency->sum / (double)latency->count / 1000 : 0;
}

static uint64_t attaches(const struct results *results)
{
    return results->procedures.tallies[PROCEDURE_ATTACH].completed +
           results->procedures.tallies[PROCEDURE_REATTACH].completed +
           results->supporting.tallies[PROCEDURE_ATTACH].completed;
}

static void set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

/* Returns `object`. */
static json_t *add_figures(json_t *object, const struct tally *tally,
                           const struct histogram *latency)
{
    json_t *us = json_object();
    for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
        json_object_set_new(us, percentiles[i].key,
                            json_real(percentile_us(latency, percentiles[i].percent)));
    json_object_set_new(us, "mean", json_real(mean_us(latency)));

    set_count(object, "completed", tally->completed);
    set_count(object, "failed", tally->failed);
    json_object_set_new(object, "per_second", json_real(per_second(tally)));
    json_object_set_new(object, "seconds", json_real(seconds(tally)));
    json_object_set_new(object, "latency_us", us);
    return object;
}

static double share(const struct ledger *ledger, enum procedure kind)
{
    uint64_t total = 0;
    for (enum procedure each = 0; each < PROCEDURE_COUNT; each++)
        total += ledger->tallies[each].completed;
    return total ? (double)ledger->tallies[kind].completed / (double)total : 0;
}

static json_t *ledger_json(const struct ledger *ledger, bool with_shares)
{
    json_t *procedures = json_object();
    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++) {
        if (!ledger->tallies[kind].first_ns)
            continue;
        json_t *figures =
            add_figures(json_object(), &ledger->tallies[kind], &ledger->latency[kind]);
        if (with_shares)
            json_object_set_new(figures, "share", json_real(share(ledger, kind)));
        json_object_set_new(procedures, procedure_name(kind), figures);
    }
    return procedures;
}

static json_t *reasons_json(const uint64_t counts[FAILURE_COUNT])
{
    json_t *reasons = json_object();
    for (enum failure failure = 0; failure < FAILURE_COUNT; failure++)
        if (counts[failure])
            set_count(reasons, failure_name(failure), counts[failure]);
    return reasons;
}

void report_json(FILE *out, const struct runner *runner, const char *error)
{
    const struct results *results = &runner->results;
    const struct scenario *scenario = runner->config.scenario;
    const struct phone_counters *counters = &runner->ran->environment.counters;

    json_t *report = json_pack("{ss}", "scenario", scenario->name);
    add_figures(report, &results->cycles, &results->latency);
    json_object_set_new(report, "failures", reasons_json(results->failures));
    json_object_set_new(report, "retries", reasons_json(results->retries));
    json_object_set_new(report, "procedures", ledger_json(&results->procedures, scenario->mixed));
    json_object_set_new(report, "supporting", ledger_json(&results->supporting, false));
    json_object_set_new(report, "paging_replaced", json_boolean(results->paging_replaced));
    set_count(report, "enbs", runner->ran->config.enbs);
    set_count(report, "attaches", attaches(results));
#define X(name) set_count(report, #name, counters->name);
    PHONE_COUNTERS(X)
#undef X
    if (error) {
        char text[1024];
        text_escape((const uint8_t *)error, strlen(error), text, sizeof text);
        json_object_set_new(report, "error", json_string(text));
    }
    json_dumpf(report, out, JSON_REAL_PRECISION(9));
    fputc('\n', out);
    json_decref(report);
}

static void print_ledger(FILE *out, const char *heading, const struct ledger *ledger)
{
    bool used = false;
    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++)
        used |= ledger->tallies[kind].first_ns != 0;
    if (!used)
        return;
    fprintf(out, "\n%-14s %10s %7s %10s", heading, "completed", "failed", "per second");
    for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
        fprintf(out, " %6s us", percentiles[i].heading);
    fputc('\n', out);

    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++) {
        const struct tally *tally = &ledger->tallies[kind];
        if (!tally->first_ns)
            continue;
        fprintf(out, "%-14s %10" PRIu64 " %7" PRIu64 " %10.0f", procedure_name(kind),
                tally->completed, tally->failed, per_second(tally));
        for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
            fprintf(out, " %9.0f", percentile_us(&ledger->latency[kind], percentiles[i].percent));
        fputc('\n', out);
    }
}

static void print_failures(FILE *out, const struct results *results)
{
    for (enum failure failure = 0; failure < FAILURE_COUNT; failure++) {
        if (results->retries[failure])
            fprintf(out, "retried: %" PRIu64 " %s\n", results->retries[failure],
                    failure_name(failure));
        if (!results->failures[failure])
            continue;
        const struct first_failure *first = &results->first_failures[failure];
        char imsi[DIGITS_TEXT_SIZE];
        fprintf(out, "failed: %" PRIu64 " %s", results->failures[failure], failure_name(failure));
        if (first->imsi)
            fprintf(out, ", first IMSI %s", digits_format(first->imsi, imsi));
        if (first->cause)
            fprintf(out, ", with %s cause %u", failure == FAILURE_ESM_REJECT ? "ESM" : "EMM",
                    first->cause);
        fputc('\n', out);
    }
}

static void print_counter(FILE *out, const char *name, uint64_t count)
{
    if (!count)
        return;
    for (; *name; name++)
        fputc(*name == '_' ? ' ' : *name, out);
    fprintf(out, " %" PRIu64 "\n", count);
}

void report_table(FILE *out, const struct runner *runner)
{
    const struct results *results = &runner->results;
    const struct phone_counters *counters = &runner->ran->environment.counters;
    fprintf(out, "%s: %" PRIu64 " completed and %" PRIu64 " failed in %.3f s, %.0f a second\n",
            runner->config.scenario->name, results->cycles.completed, results->cycles.failed,
            seconds(&results->cycles), per_second(&results->cycles));
    print_ledger(out, "procedure", &results->procedures);
    print_ledger(out, "supporting", &results->supporting);
    fputc('\n', out);
#define X(name) print_counter(out, #name, counters->name);
    PHONE_COUNTERS(X)
#undef X
    print_failures(out, results);
}

void progress_init(struct progress *progress, FILE *out, uint64_t now_ns)
{
    *progress = (struct progress){.out = out, .terminal = isatty(fileno(out)), .shown_ns = now_ns};
}

void progress_update(struct progress *progress, const struct runner *runner, uint64_t now_ns)
{
    if (progress->phase != runner->phase) {
        progress->phase = runner->phase;
        progress->shown_ns = now_ns;
        progress->shown_count = 0;
    }
    uint64_t elapsed_ns = now_ns - progress->shown_ns;
    if (elapsed_ns < (progress->terminal ? TERMINAL_INTERVAL_NS : LOG_INTERVAL_NS))
        return;

    const struct runner_config *config = &runner->config;
    bool measuring = runner->phase == RUNNER_MEASURING;
    const char *other_phase = runner->phase == RUNNER_PREPARING ? "preparing" : "detaching";
    uint64_t count = runner->scripts_done;
    fprintf(progress->out, "%s%s: %" PRIu64, progress->terminal ? ERASE_LINE : "",
            measuring ? config->scenario->name : other_phase, count);
    if (!measuring || !config->duration_ns)
        fprintf(progress->out, " of %" PRIu64,
                (uint64_t)runner->ran->config.phones * (measuring ? config->cycles : 1));
    fprintf(progress->out, ", %.0f a second, %u under way, %" PRIu64 " failed%s",
            (double)(count - progress->shown_count) * NS_PER_SECOND / (double)elapsed_ns,
            runner->under_way.count, runner->results.cycles.failed, progress->terminal ? "" : "\n");
    progress->line_open = progress->terminal;
    progress->shown_ns = now_ns;
    progress->shown_count = count;
}

void progress_clear(struct progress *progress)
{
    if (progress->line_open)
        fputs(ERASE_LINE, progress->out);
    progress->line_open = false;
}
