/*
 * The S6a driver as a process, for the Python tests. It answers every request with a sample.
 *
 *     s6a_node mme|hss IDENTITY tcp|sctp|both LISTEN_PORT|0 [PEER ADDRESS PORT REALM]...
 *
 * Each input line is "PROCEDURE IMSI [COUNT]", or "status". Each message that arrives is printed.
 */
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "drivers/s6a/s6a.h"
#include "lib/base/log.h"
#include "tests/unit/diameter/samples.h"

static const char *const procedures[] = {"AI", "UL", "PU", "CL", "ID", "DS", "RS"};
static const char *const results[] = {"success",    "user-unknown", "no-eps",
                                      "no-roaming", "no-rat",       "unavailable"};

static unsigned only_channel(void *context, unsigned shard)
{
    return 0;
}

static void wake(void *context, unsigned channel)
{
    eventfd_write(*(int *)context, 1);
}

static void log_line(enum log_level level, const char *line)
{
    fprintf(stderr, "%s\n", line);
}

static void on_message(void *context, const struct hss_message *message)
{
    struct hss_channel *channel = context;
    char imsi[DIGITS_TEXT_SIZE];
    printf("%s%c %s %s\n", procedures[message->procedure], message->is_answer ? 'A' : 'R',
           digits_format(message->imsi, imsi), message->is_answer ? results[message->result] : "");
    if (!message->is_answer) {
        struct hss_message answer = sample_answer(message);
        channel->submit(channel, &answer);
    }
}

static void print_counter(void *context, const char *name, uint64_t value)
{
    printf("\"%s\": %" PRIu64 ", ", name, value);
}

static void print_status(struct s6a *s6a)
{
    printf("{");
    s6a_visit_counters(s6a, print_counter, NULL);
    printf("\"up\": [");
    struct s6a_peer_status status;
    for (unsigned i = 0, shown = 0; s6a_peer_status(s6a, i, &status); i++) {
        if (status.is_up)
            printf("%s\"%s\"", shown++ ? ", " : "", status.transport);
    }
    printf("]}\n");
}

static void obey(struct s6a *s6a, const char *line)
{
    struct hss_channel *channel = s6a_channel(s6a, 0);
    for (unsigned procedure = 0; procedure < PROCEDURE_COUNT; procedure++) {
        if (strncmp(line, procedures[procedure], 2) != 0)
            continue;
        char *rest;
        imsi_t imsi = digits_make(strtoull(line + 3, &rest, 10), IMSI_MAX_DIGITS);
        for (size_t i = 0, count = max_size(strtoul(rest, NULL, 10), 1); i < count; i++) {
            struct hss_message request = sample_request(procedure, imsi + i);
            request.token = shard_of_imsi(request.imsi);
            channel->submit(channel, &request);
        }
        return;
    }
    print_status(s6a);
}

static void configure(struct s6a_config *config, char **words)
{
    config->is_hss = strcmp(words[0], "hss") == 0;
    snprintf(config->identity, S6A_NAME_SIZE, "%s", words[1]);
    config->transport = words[2][0] == 't'   ? S6A_TCP
                        : words[2][0] == 's' ? S6A_SCTP
                                             : S6A_PREFER_SCTP;
    config->port = (uint16_t)strtoul(words[3], NULL, 10);
    config->listen_count = config->port != 0;
    config->listen[0] = ip_from_v4(0x7f000001);
    config->reconnect_ms = 200;
    config->timeout_ms = 30000;
    for (words += 4; words[0]; words += 4) {
        struct s6a_peer *peer = &config->peers[config->peer_count++];
        *peer = (struct s6a_peer){.address_count = 1,
                                  .port = (uint16_t)strtoul(words[2], NULL, 10),
                                  .transport = config->transport};
        snprintf(peer->identity, S6A_NAME_SIZE, "%s", words[0]);
        snprintf(peer->addresses[0], S6A_NAME_SIZE, "%s", words[1]);
        snprintf(peer->realm, S6A_NAME_SIZE, "%s", words[3]);
    }
}

int main(int argc, char **argv)
{
    static struct s6a_config config;
    if (argc < 5 || argc % 4 != 1)
        return 2;
    configure(&config, argv + 1);
    log_configure(LOG_LEVEL_INFO, log_line);
    setvbuf(stdin, NULL, _IONBF, 0);
    int bell = eventfd(0, EFD_NONBLOCK);
    struct error error;
    struct s6a *s6a =
        s6a_open(&config, &(struct peer_routing){1, &bell, only_channel, wake}, &error);
    if (!s6a) {
        fprintf(stderr, "%s\n", error.text);
        return 1;
    }
    struct hss_channel *channel = s6a_channel(s6a, 0);
    for (char line[128];; fflush(stdout)) {
        struct pollfd ready[] = {{STDIN_FILENO, POLLIN}, {bell, POLLIN}};
        poll(ready, ARRAY_SIZE(ready), -1);
        if (ready[0].revents && !fgets(line, sizeof line, stdin))
            break;
        if (ready[0].revents)
            obey(s6a, line);
        eventfd_read(bell, &(eventfd_t){0});
        channel->poll(channel, UINT32_MAX, on_message, channel);
    }
    s6a_close(s6a);
    return 0;
}
