/* The parts of messages that the base protocol defines (RFC 6733 5, 6.2, 7). */
#pragma once

#include "lib/diameter/codec.h"

#define DIAMETER_NAME_SIZE 256
#define AUTH_NO_STATE_MAINTAINED 1

/* Who sends a message, or is to get it. */
struct diameter_node {
    char host[DIAMETER_NAME_SIZE];
    char realm[DIAMETER_NAME_SIZE];
};

struct diameter_capabilities {
    struct diameter_node node;
    bool has_s6a;
    bool is_relay;
};

/* Letter case does not count. */
bool diameter_name_is(struct span name, const char *text);
/* Origin-Host and Origin-Realm, which must be printable ASCII. */
struct diameter_fault diameter_read_origin(struct span avps, struct diameter_node *origin);
/* From a CER or a CEA. It is a fault if the peer offers neither S6a nor relaying, or needs TLS. */
struct diameter_fault diameter_read_capabilities(struct span avps,
                                                 struct diameter_capabilities *capabilities);

void diameter_put_origin(struct diameter_writer *writer, const struct diameter_node *origin);
void diameter_put_s6a_application(struct diameter_writer *writer);
/* What follows the origin in a CER or a CEA. `local` is our address on that connection. */
void diameter_put_capabilities(struct diameter_writer *writer, const struct ip_addr *local);

/* All of a request that its answer repeats, as a message: the header, Session-Id and Proxy-Info. */
void diameter_begin_echo(struct diameter_writer *writer, const struct diameter_message *request);
/* An answer up to its result: the echo, the origin, and what every S6a answer has. */
void diameter_begin_answer(struct diameter_writer *writer, const struct diameter_message *request,
                           const struct diameter_node *origin, bool is_protocol_error);
/* An answer that says no more than a Result-Code, which may be success, and the AVP at fault. */
void diameter_begin_result(struct diameter_writer *writer, const struct diameter_message *request,
                           const struct diameter_node *origin, const struct diameter_fault *fault);
