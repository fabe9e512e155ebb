/* Diameter messages and AVPs (RFC 6733 3, 4), read where they lie and written in one pass. */
#pragma once

#include "lib/base/address.h"
#include "lib/diameter/dictionary.h"

#define DIAMETER_HEADER_LEN 20
#define DIAMETER_MAX_LEN 65536
#define DIAMETER_MAX_DEPTH 8 /* of groups within groups */
#define AVP_HEADER_LEN 8
#define AVP_VENDOR_LEN 4
/* IANA's numbers, which start an Address. */
#define ADDRESS_FAMILY_IPV4 1
#define ADDRESS_FAMILY_IPV6 2

enum diameter_flag {
    DIAMETER_RETRANSMITTED = 0x10,
    DIAMETER_ERROR = 0x20,
    DIAMETER_PROXIABLE = 0x40,
    DIAMETER_REQUEST = 0x80,
};

struct diameter_header {
    uint8_t flags;
    uint32_t command;
    uint32_t application;
    uint32_t hop_by_hop;
    uint32_t end_to_end;
};

struct diameter_message {
    struct diameter_header header;
    struct span avps;
};

struct avp {
    enum avp_id id;
    uint32_t code;
    uint32_t vendor;
    uint8_t flags;
    struct span value;
};

/* What is wrong with a message. A `result` of 0 says that nothing is. */
struct diameter_fault {
    enum diameter_result result;
    struct avp avp; /* for Failed-AVP, unless its code is 0 */
};

#define DIAMETER_NO_FAULT ((struct diameter_fault){0})

static inline bool diameter_is_request(const struct diameter_message *message)
{
    return message->header.flags & DIAMETER_REQUEST;
}

/* The length of a stream's first message: 0 until all of it is there, -1 if it is not Diameter. */
long diameter_frame(struct span stream);
/*
 * Checks one whole message, down to the lengths within the groups that the dictionary has. After a
 * fault in an AVP, `message` is still set, with the AVPs before that one.
 */
struct diameter_fault diameter_decode(struct span bytes, struct diameter_message *message);
/* Names the AVP that is absent, if `value` is, or else has a value that is not allowed. */
struct diameter_fault diameter_refuse(enum avp_id id, struct span value);

/* Takes the first AVP off `avps`. False at the end, or at one that does not fit. */
bool avp_next(struct span *avps, struct avp *avp);
/* Takes AVPs off up to the first of a kind, and returns its value. `data` is NULL if it is absent.
 */
struct span avp_take(struct span *avps, enum avp_id id);
struct span avp_find(struct span avps, enum avp_id id);
uint32_t avp_find_u32(struct span avps, enum avp_id id, uint32_t absent);
/* IP_NONE for another family or a wrong length. */
struct ip_addr avp_address(struct span value);

/* A message that is being written. What does not fit makes diameter_end fail. */
struct diameter_writer {
    uint8_t *data;
    size_t size;
    size_t len;
    bool overflowed;
};

void diameter_begin(struct diameter_writer *writer, const struct diameter_header *header);
/* The message. `data` is NULL if it did not fit. */
struct span diameter_end(struct diameter_writer *writer);

void avp_put(struct diameter_writer *writer, enum avp_id id, const void *value, size_t len);
void avp_put_text(struct diameter_writer *writer, enum avp_id id, const char *text);
void avp_put_u32(struct diameter_writer *writer, enum avp_id id, uint32_t value);
void avp_put_address(struct diameter_writer *writer, enum avp_id id, const struct ip_addr *addr);
/* With its own code, vendor and flags. */
void avp_copy(struct diameter_writer *writer, const struct avp *avp);
/* What is put between the two is the group's value. */
size_t avp_open(struct diameter_writer *writer, enum avp_id id);
void avp_close(struct diameter_writer *writer, size_t opened);
