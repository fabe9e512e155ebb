/* Between `struct gateway_message` and the messages of S11, in both directions. */
#pragma once

#include "lib/gtpv2/gtpv2.h"
#include "lib/peer/gateway.h"

/* Holds the encoding of any message that gtpv2_can_encode admits. */
#define GTPV2_MAX_SIZE 6144

/* What a type of message is. */
struct gtpv2_kind {
    enum gateway_procedure procedure;
    bool is_answer;
    bool from_gateway;
};

/* Why a request is refused (7.7). The IE's type is 0 when no one IE is to blame. */
struct gtpv2_fault {
    uint8_t cause;
    uint8_t ie_type;
    uint8_t ie_instance;
};

/* What the sending node adds to a message. */
struct gtpv2_envelope {
    uint32_t sequence;
    struct ip_addr local;
    uint8_t restart_counter;
    int utc_offset_minutes;
    uint8_t daylight_saving_hours;
    struct gtpv2_fault fault; /* a cause here replaces the one that the result would give */
};

/* A decoded message. It points into itself and into the datagram. */
struct gtpv2_content {
    struct gateway_message message;
    struct gtpv2_fault fault;
    bool supports_piggybacking;
    struct gateway_session session;
    struct gateway_bearer bearers[MAX_BEARERS];
};

/* NULL for a type that has no gateway procedure. */
const struct gtpv2_kind *gtpv2_kind_of(uint8_t type);
/* 0 when there is no such message. */
uint8_t gtpv2_type_of(enum gateway_procedure procedure, bool is_answer);

static inline bool gtpv2_is_command(enum gateway_procedure procedure)
{
    return procedure == GATEWAY_DELETE_BEARER_COMMAND ||
           procedure == GATEWAY_MODIFY_BEARER_COMMAND ||
           procedure == GATEWAY_BEARER_RESOURCE_COMMAND;
}

/* Whether it has a message type and keeps to the bounds of gateway.h. */
bool gtpv2_can_encode(const struct gateway_message *message);
/* Returns the length. The header's TEID is the receiver's: `sgw.teid` or `mme_teid`. */
size_t gtpv2_encode(const struct gateway_message *message, const struct gtpv2_envelope *envelope,
                    uint8_t out[GTPV2_MAX_SIZE]);
/*
 * The PDU's type has a kind. Of a control-plane F-TEID with two addresses, the one of `family` is
 * taken. The restart counter is the one in the message. False, with `fault`, if it is faulty.
 */
bool gtpv2_decode(const struct gtpv2_pdu *pdu, enum ip_family family,
                  struct gtpv2_content *content);
/* Adds what an answer leaves unsaid. False if it accepts, yet lacks what the asker needs. */
bool gtpv2_complete_answer(struct gtpv2_content *answer, const struct gateway_message *request);
/* The answer to a request that has failed here. */
struct gateway_message gtpv2_failure(const struct gateway_message *request,
                                     enum gateway_result result);
