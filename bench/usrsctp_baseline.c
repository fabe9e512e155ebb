/*
 * The yardstick for our own costs: the CPU time that usrsctp takes to send one 80-byte message and
 * to receive one. Both ends run in this thread, joined by a queue in memory, with no checksum.
 * They take turns, as S1AP's peers do, so each SACK rides on the next message.
 */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <usrsctp.h>

#include "lib/base/bytes.h"

#define MESSAGE_SIZE 80
#define MESSAGES_PER_ROUND 30000
#define ROUNDS 9
#define SERVER_PORT 36412

/* usrsctp holds locks while it sends, so a packet is handed to the other end afterwards. */
static struct {
    unsigned head;
    unsigned tail;
    struct {
        size_t len;
        uint8_t bytes[2048];
    } packets[8];
} wire;

static int put_on_wire(void *address, void *packet, size_t len, uint8_t tos, uint8_t df)
{
    (void)address, (void)tos, (void)df;
    if (wire.tail - wire.head == ARRAY_SIZE(wire.packets) || len > sizeof wire.packets->bytes)
        return ENOBUFS;
    unsigned slot = wire.tail++ % ARRAY_SIZE(wire.packets);
    wire.packets[slot].len = len;
    memcpy(wire.packets[slot].bytes, packet, len);
    return 0;
}

static void drain_wire(void)
{
    for (; wire.head != wire.tail; wire.head++) {
        unsigned slot = wire.head % ARRAY_SIZE(wire.packets);
        usrsctp_conninput(&wire, wire.packets[slot].bytes, wire.packets[slot].len, 0);
    }
}

static void tune(struct socket *socket)
{
    int on = 1;
    if (!socket || usrsctp_set_non_blocking(socket, 1) ||
        usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on))
        err(EXIT_FAILURE, "cannot set up a usrsctp socket");
}

static struct socket *open_at(uint16_t port)
{
    struct socket *socket = usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    struct sockaddr_conn address = {AF_CONN, htons(port), &wire};
    tune(socket);
    if (usrsctp_bind(socket, (struct sockaddr *)&address, sizeof address))
        err(EXIT_FAILURE, "usrsctp_bind");
    return socket;
}

static void connect_ends(struct socket *ends[2])
{
    struct socket *listener = open_at(SERVER_PORT);
    struct sockaddr_conn server = {AF_CONN, htons(SERVER_PORT), &wire};
    ends[0] = open_at(SERVER_PORT + 1);
    if (usrsctp_listen(listener, 1) ||
        (usrsctp_connect(ends[0], (struct sockaddr *)&server, sizeof server) &&
         errno != EINPROGRESS))
        err(EXIT_FAILURE, "cannot connect");
    drain_wire();
    ends[1] = usrsctp_accept(listener, NULL, NULL);
    tune(ends[1]);
    usrsctp_close(listener);
}

static void pass_message(struct socket *from, struct socket *to)
{
    uint8_t message[MESSAGE_SIZE] = {0};
    struct sctp_sndinfo sent = {.snd_sid = 1};
    if (usrsctp_sendv(from, message, sizeof message, NULL, 0, &sent, sizeof sent,
                      SCTP_SENDV_SNDINFO, 0) != MESSAGE_SIZE)
        err(EXIT_FAILURE, "usrsctp_sendv");
    drain_wire();
    struct sctp_rcvinfo received;
    socklen_t info_len = sizeof received;
    unsigned info_type = 0;
    int flags = 0;
    if (usrsctp_recvv(to, message, sizeof message, NULL, NULL, &received, &info_len, &info_type,
                      &flags) != MESSAGE_SIZE)
        err(EXIT_FAILURE, "usrsctp_recvv");
}

static double thread_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void)
{
    usrsctp_init_nothreads(0, put_on_wire, NULL);
    usrsctp_enable_crc32c_offload();
    usrsctp_register_address(&wire);
    struct socket *ends[2];
    connect_ends(ends);

    double rounds[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        double start = thread_ns();
        for (int i = 0; i < MESSAGES_PER_ROUND; i++)
            pass_message(ends[i % 2], ends[1 - i % 2]);
        rounds[round] = (thread_ns() - start) / MESSAGES_PER_ROUND;
    }
    qsort(rounds, ROUNDS, sizeof *rounds, compare);
    printf("{\"usrsctp_ns\": %.0f}\n", rounds[ROUNDS / 2]);
    return 0;
}
