/* The EAL's start, and memif between processes. The EAL starts once in each, so the tests fork. */
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "drivers/transport/eal.h"
#include "tests/support/check.h"
#include "tests/unit/net/peer.h"

/* Last, because it defines NS_PER_S too. */
#include <rte_ethdev.h>

#define NOBODY 65534
#define IN_FLIGHT 200

/* What the children report. */
static struct {
    struct error error;
    unsigned lcores, ports;
    int cpus;
    uint64_t echoes;
    uint64_t stop;
} * shared;

static pid_t fork_unprivileged(void)
{
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        if (getuid() == 0 && setuid(NOBODY) != 0)
            _exit(EXIT_FAILURE);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        signal(SIGSEGV, SIG_DFL); /* cmocka's handler would run the other tests here */
        setenv("XDG_RUNTIME_DIR", "/nonexistent", 1);
    }
    return child;
}

/* 0 for a clean exit. */
static int status_of(pid_t child)
{
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    return status;
}

static int allowed_cpus(void)
{
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    return CPU_COUNT(&cpus);
}

/* Also checks that nothing reaches standard output. */
static bool starts(unsigned lcores, const char *device, char *const *argv)
{
    FILE *output = tmpfile();
    assert_non_null(output);
    fflush(stdout);
    pid_t child = fork_unprivileged();
    if (child == 0) {
        dup2(fileno(output), STDOUT_FILENO);
        struct transport_config config = {.kind = *device ? TRANSPORT_DPDK : TRANSPORT_UDP};
        snprintf(config.dpdk.device, sizeof config.dpdk.device, "%s", device);
        struct eal_options options = {lcores, true, .transport = &config, .argv = argv};
        while (argv[options.argc])
            options.argc++;
        bool started = eal_start(&options, &shared->error);
        shared->lcores = rte_lcore_count();
        shared->ports = rte_eth_dev_count_avail();
        shared->cpus = allowed_cpus();
        fflush(stdout);
        _exit(!started);
    }
    int status = status_of(child);
    assert_true(WIFEXITED(status));
    assert_int_equal(lseek(fileno(output), 0, SEEK_END), 0);
    fclose(output);
    return status == 0;
}

#define ARGUMENTS(...) ((char *const[]){__VA_ARGS__, NULL})

static void more_lcores_than_cpus_start_unpinned_and_without_ports(void **state)
{
    assert_true(starts(33, "", ARGUMENTS(NULL)));
    assert_int_equal(shared->lcores, 33);
    assert_int_equal(shared->ports, 0);
    assert_int_equal(shared->cpus, allowed_cpus());
}

static void the_users_arguments_replace_the_defaults(void **state)
{
    char lcores[32];
    snprintf(lcores, sizeof lcores, "--lcores=(0-1)@%d", sched_getcpu());
    assert_true(starts(4, "net_ring0",
                       ARGUMENTS(lcores, "--no-huge", "-m", "40", "--vdev", "net_ring0",
                                 "--file-prefix", "mine")));
    assert_int_equal(shared->lcores, 2);
    assert_int_equal(shared->cpus, 1);
    assert_int_equal(shared->ports, 1);
}

static void a_mistake_is_named(void **state)
{
    assert_false(starts(1, "net_nonesuch0", ARGUMENTS(NULL)));
    assert_non_null(strstr(shared->error.text, "net_nonesuch0"));
    assert_false(starts(1, "", ARGUMENTS("stray")));
    assert_non_null(strstr(shared->error.text, "\"stray\""));
    assert_false(starts(1, "", ARGUMENTS("--nonesuch")));
    assert_non_null(strstr(shared->error.text, "EAL arguments"));
}

/* Keeps one association busy, and connects again whenever it ends. */
static void drive(struct peer *client)
{
    static unsigned connects, counted;
    struct ip_endpoint server = endpoint("10.0.0.1", PEER_PORT);
    if (connects == client->downs)
        connects += transport_connect(client->transport, &server) >= 0;
    const struct peer_link *link = &client->links[client->last_up];
    while (link->up && link->sent - link->received < IN_FLIGHT &&
           peer_send(client, client->last_up, 0, 100))
        continue;
    counter_add(&shared->echoes, client->messages - counted);
    counted = client->messages;
}

/* It spins, so that a disconnection is likely to find it inside a burst. */
static pid_t start_memif(bool server)
{
    struct transport_config config =
        peer_config(TRANSPORT_DPDK, server, server ? "10.0.0.1" : "10.0.0.2");
    snprintf(config.dpdk.device, sizeof config.dpdk.device, "net_memif0,role=%s,socket=/test-%d",
             server ? "server" : "client", getpid());
    /* A client with nothing left to retransmit learns of a new server from a heartbeat. */
    config.timers.heartbeat = 200;
    pid_t child = fork_unprivileged();
    if (child > 0)
        return child;

    static struct peer peer;
    if (!eal_start(&(struct eal_options){.lcores = 1, .transport = &config}, &shared->error) ||
        !peer_open(&peer, &config, &shared->error)) {
        fprintf(stderr, "%s\n", shared->error.text);
        _exit(EXIT_FAILURE);
    }
    peer.echo = server;
    while (!counter_read(&shared->stop)) {
        if (!server)
            drive(&peer);
        peer_step(&peer);
    }
    peer_close(&peer);
    _exit(peer.faults > 0);
}

static void await_echoes(void)
{
    uint64_t wanted = counter_read(&shared->echoes) + 2 * IN_FLIGHT;
    step_until(usleep(1000), counter_read(&shared->echoes) >= wanted);
    assert_true(counter_read(&shared->echoes) >= wanted);
}

static void outlive_killed_peers(bool survivor_is_server)
{
    counter_set(&shared->stop, 0);
    pid_t survivor = start_memif(survivor_is_server);
    pid_t peer = start_memif(!survivor_is_server);
    await_echoes();
    for (unsigned kills = 0; kills < 5; kills++) {
        kill(peer, SIGKILL);
        assert_int_equal(status_of(peer), SIGKILL);
        peer = start_memif(!survivor_is_server);
        await_echoes();
    }
    counter_set(&shared->stop, 1);
    assert_int_equal(status_of(peer), 0);
    assert_int_equal(status_of(survivor), 0);
}

static void a_memif_server_outlives_its_clients(void **state)
{
    outlive_killed_peers(true);
}

static void a_memif_client_finds_each_new_server(void **state)
{
    outlive_killed_peers(false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(more_lcores_than_cpus_start_unpinned_and_without_ports),
        cmocka_unit_test(the_users_arguments_replace_the_defaults),
        cmocka_unit_test(a_mistake_is_named),
        cmocka_unit_test(a_memif_server_outlives_its_clients),
        cmocka_unit_test(a_memif_client_finds_each_new_server),
    };
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return shared == MAP_FAILED || cmocka_run_group_tests(tests, NULL, NULL);
}
