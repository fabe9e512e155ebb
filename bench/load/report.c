#include "bench/load/report.h"

#include <inttypes.h>
#include <jansson.h>
#include <unistd.h>

#include "lib/base/text.h"

#define TERMINAL_INTERVAL_NS (250 * NS_PER_MS)
#define LOG_INTERVAL_NS (3 * NS_PER_S)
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
    return (double)(tally->last_ns - tally->first_ns) / NS_PER_S;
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
    return results->procedures[PROCEDURE_ATTACH].completed +
           results->procedures[PROCEDURE_REATTACH].completed;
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

void report_json(FILE *out, const struct runner *runner, const char *error)
{
    const struct results *results = &runner->results;
    const struct scenario *scenario = runner->config.scenario;
    const struct phone_counters *counters = &runner->ran->environment.counters;

    json_t *report = json_pack("{ss}", "scenario", scenario->name);
    add_figures(report, &results->cycles, &results->latency[scenario->measured]);

    json_t *failures = json_object();
    for (enum failure failure = 0; failure < FAILURE_COUNT; failure++)
        if (results->failures[failure])
            set_count(failures, failure_name(failure), results->failures[failure]);
    json_object_set_new(report, "failures", failures);

    json_t *procedures = json_object();
    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++)
        if (results->procedures[kind].first_ns)
            json_object_set_new(
                procedures, procedure_name(kind),
                add_figures(json_object(), &results->procedures[kind], &results->latency[kind]));
    json_object_set_new(report, "procedures", procedures);

    set_count(report, "attaches", attaches(results));
    set_count(report, "authentications", counters->authentications);
    set_count(report, "resynchronisations", counters->resynchronisations);
    set_count(report, "identity_requests", counters->identity_requests);
    if (error) {
        char text[1024];
        text_escape((const uint8_t *)error, strlen(error), text, sizeof text);
        json_object_set_new(report, "error", json_string(text));
    }
    json_dumpf(report, out, JSON_REAL_PRECISION(9));
    fputc('\n', out);
    json_decref(report);
}

static void print_procedures(FILE *out, const struct results *results)
{
    fprintf(out, "\n%-10s %10s %7s %10s", "procedure", "completed", "failed", "per second");
    for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
        fprintf(out, " %6s us", percentiles[i].heading);
    fputc('\n', out);

    for (enum procedure kind = 0; kind < PROCEDURE_COUNT; kind++) {
        const struct tally *tally = &results->procedures[kind];
        if (!tally->first_ns)
            continue;
        fprintf(out, "%-10s %10" PRIu64 " %7" PRIu64 " %10.0f", procedure_name(kind),
                tally->completed, tally->failed, per_second(tally));
        for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
            fprintf(out, " %9.0f", percentile_us(&results->latency[kind], percentiles[i].percent));
        fputc('\n', out);
    }
}

static void print_failures(FILE *out, const struct results *results)
{
    for (enum failure failure = 0; failure < FAILURE_COUNT; failure++) {
        if (!results->failures[failure])
            continue;
        const struct first_failure *first = &results->first_failures[failure];
        char imsi[DIGITS_TEXT_SIZE];
        fprintf(out, "failed: %" PRIu64 " %s", results->failures[failure], failure_name(failure));
        if (first->imsi)
            fprintf(out, ", first IMSI %s", digits_format(first->imsi, imsi));
        if (first->cause)
            fprintf(out, ", with EMM cause %u", first->cause);
        fputc('\n', out);
    }
}

void report_table(FILE *out, const struct runner *runner)
{
    const struct results *results = &runner->results;
    const struct phone_counters *counters = &runner->ran->environment.counters;
    fprintf(out, "%s: %" PRIu64 " completed and %" PRIu64 " failed in %.3f s, %.0f a second\n",
            runner->config.scenario->name, results->cycles.completed, results->cycles.failed,
            seconds(&results->cycles), per_second(&results->cycles));
    print_procedures(out, results);
    fprintf(out,
            "\nauthentications %" PRIu64 ", resynchronisations %" PRIu64
            ", identity requests %" PRIu64 "\n",
            counters->authentications, counters->resynchronisations, counters->identity_requests);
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

    bool preparing = runner->phase == RUNNER_PREPARING;
    uint64_t count = preparing ? runner->prepared : runner->results.cycles.completed;
    uint64_t total = (uint64_t)runner->ran->config.phones * (preparing ? 1 : runner->config.cycles);
    fprintf(progress->out,
            "%s%s: %" PRIu64 " of %" PRIu64 ", %.0f a second, %u under way, %" PRIu64 " failed%s",
            progress->terminal ? ERASE_LINE : "",
            preparing ? "preparing" : runner->config.scenario->name, count, total,
            (double)(count - progress->shown_count) * NS_PER_S / (double)elapsed_ns,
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
