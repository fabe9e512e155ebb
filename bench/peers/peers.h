/*
 * The state of fastmme-peers. One thread relays between each driver and its embedded peer, and
 * answers the control socket; S6a's sockets and the user plane have threads of their own.
 */
#pragma once

#include "app/control/control.h"
#include "bench/peers/directory.h"
#include "bench/peers/options.h"
#include "bench/peers/s11_link.h"
#include "bench/peers/tickets.h"

/* Messages taken from one channel at a time. */
#define RELAY_BURST 256

/* A Create Bearer order that waits for a Create Session. */
struct piggyback {
    uint64_t ticket; /* 0 when there is none */
    imsi_t imsi;     /* 0 for any */
    bool is_due;     /* that UE has just been given the PDN `ebi` */
    uint8_t ebi;
    uint64_t block[GATEWAY_MESSAGE_MAX_SIZE / sizeof(uint64_t) + 1];
};

struct peers {
    struct options options;
    struct peer_routing routing;
    struct faults faults;
    struct tickets tickets;

    /* NULL with --no-hss. */
    struct embedded_hss *hss;
    struct s6a *s6a;

    /* NULL with --no-gateway. */
    struct embedded_gateway *gateway;
    struct s11 *s11;
    struct s11_link *link;
    struct directory directory;
    struct piggyback piggyback;
    /* What the gateway is working on: the MME's request, or else the order with this ticket. */
    const struct gateway_message *request;
    uint64_t ticket;

    bool has_failed; /* it cannot serve, for this reason */
    struct error failure;
};

/*
 * Each side's `start` forgets what went before, and `serve` returns when it is next due, which is
 * 0 after any work. `ask` makes a request to the MME, whose answer settles the ticket.
 */
bool hss_side_start(struct peers *peers, struct error *error);
void hss_side_stop(struct peers *peers);
uint64_t hss_side_serve(struct peers *peers, uint64_t now_ns);
void hss_side_ask(struct peers *peers, struct hss_message *request, uint64_t ticket);

bool gateway_side_start(struct peers *peers, struct error *error);
void gateway_side_stop(struct peers *peers);
uint64_t gateway_side_serve(struct peers *peers, uint64_t now_ns);
void gateway_side_ask(struct peers *peers, const struct gateway_message *order, uint64_t ticket);

/* commands.c: the handlers' context is the struct peers. */
struct control_config commands_config(struct peers *peers);
void commands_print_help(FILE *out);
/* client.c: `fastmme-peers ctl`, with the words after it. Returns the exit status. */
int client_main(int argc, char **argv);
