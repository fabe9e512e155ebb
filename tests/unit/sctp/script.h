/* Plays the peer of one endpoint by hand. Chunks are written in hex, with any spaces. */
#pragma once

#include "tests/unit/sctp/harness.h"

#define PEER_TAG 0x11111111U
/* Four streams each way, a window of 64 KiB and 0x10 as the first TSN. Ours is 0x80. */
#define PEER_FIELDS "00010000 0004 0004 00000010"

struct script {
    struct node node;
    uint64_t now;
    struct sctp_route from; /* of the packets put */
    uint16_t port;          /* the endpoint's */
    uint32_t tag;           /* the endpoint's */
    /* The packet last taken. */
    uint8_t packet[SCTP_MAX_PACKET];
    size_t len;
    struct sctp_route to;
};

extern struct script script;

/* What an INIT ACK gave. */
struct offer {
    uint32_t tag;
    char echo[1024]; /* the COOKIE ECHO chunk */
};

/* cmocka fixtures. */
int script_listen(void **state);
int script_establish(void **state);
int script_stop(void **state);

void put(uint32_t tag, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* A DATA chunk of `len` times the byte `fill`. */
void put_data(uint8_t flags, uint32_t tsn, uint16_t stream, uint16_t ssn, char fill, size_t len);
struct offer put_init(uint32_t peer_tag, const char *parameters);
void pass_time(uint64_t duration);

/* False when there is no output. */
bool take(void);
/* The next packet's chunks match `pattern`, in which ? is any digit and * is anything. */
#define expect(tag, pattern) expect_at(tag, pattern, __FILE__, __LINE__)
void expect_at(uint32_t tag, const char *pattern, const char *file, int line);
#define expect_nothing() assert_false(take())
#define expect_count(name, count) assert_int_equal(node_counter(&script.node, name), count)
/* Whether the packet last taken matches. */
bool taken_matches(const char *pattern);
