/* GTP-U messages (TS 29.281). */
#pragma once

#include "lib/base/bearer.h"

#define GTPU_PORT 2152
#define GTPU_HEADER_LEN 8
/* Of any message written here but a G-PDU. */
#define GTPU_SIGNAL_MAX_LEN 36

enum gtpu_type {
    GTPU_ECHO_REQUEST = 1,
    GTPU_ECHO_RESPONSE = 2,
    GTPU_ERROR_INDICATION = 26,
    GTPU_END_MARKER = 254,
    GTPU_G_PDU = 255,
};

struct gtpu_message {
    uint8_t type;
    uint32_t teid;
    uint16_t sequence;
    struct span body; /* after any extension headers */
};

bool gtpu_parse(struct span datagram, struct gtpu_message *message);
/* The tunnel that the sender of an Error Indication does not know. */
bool gtpu_parse_error_indication(struct span body, struct fteid *unknown);

void gtpu_set_teid(uint8_t *header, uint32_t teid);
void gtpu_write_header(uint8_t header[GTPU_HEADER_LEN], enum gtpu_type type, uint32_t teid,
                       size_t body_len);
/* These return the length. */
size_t gtpu_write_echo_response(uint8_t out[GTPU_SIGNAL_MAX_LEN], uint16_t sequence);
size_t gtpu_write_error_indication(uint8_t out[GTPU_SIGNAL_MAX_LEN], const struct fteid *unknown);
