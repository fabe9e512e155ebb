/* The containers in protocol configuration options, plain or extended (TS 24.008 10.5.6.3). */
#pragma once

#include "lib/base/bytes.h"

/* The most that the plain element holds. */
#define PCO_MAX_LEN 251

/* An empty container from the UE asks for what the same identifier carries back. */
enum pco_id {
    PCO_PCSCF_IPV6 = 0x0001,
    PCO_DNS_IPV6 = 0x0003,
    PCO_BEARER_CONTROL_MODE = 0x0005,
    PCO_ADDRESS_VIA_NAS = 0x000a,
    PCO_PCSCF_IPV4 = 0x000c,
    PCO_DNS_IPV4 = 0x000d,
    PCO_IPV4_LINK_MTU = 0x0010,
    PCO_IPCP = 0x8021,
    PCO_LCP = 0xc021,
    PCO_PAP = 0xc023,
    PCO_CHAP = 0xc223,
    PCO_PAGE_ME = 0xff00, /* operator-specific */
};

/*
 * PCO_PAGE_ME holds any MCC and MNC in three octets, then this text. The embedded gateway returns
 * the container, and then reports downlink data for the UE after every Release Access Bearers.
 */
#define PCO_PAGE_ME_TEXT "page"
#define PCO_PAGE_ME_LEN (3 + sizeof PCO_PAGE_ME_TEXT - 1)

static inline bool pco_is_page_me(uint16_t id, struct span contents)
{
    return id == PCO_PAGE_ME && contents.len == PCO_PAGE_ME_LEN &&
           memcmp(contents.data + 3, PCO_PAGE_ME_TEXT, PCO_PAGE_ME_LEN - 3) == 0;
}

struct pco_container {
    uint16_t id;
    struct span contents;
};

struct pco_reader {
    struct span rest;
    bool downlink;
};

/* What a UE sent. `pco` may be empty. */
struct pco_reader pco_read(struct span pco);
/* What a network sent, where a few containers have a length of two octets. */
struct pco_reader pco_read_downlink(struct span pco);
/* False at the end, or at a container that is cut short. */
bool pco_next(struct pco_reader *reader, struct pco_container *container);

/* The options so far are the first `len` bytes of `data`. */
struct pco_writer {
    uint8_t *data;
    size_t size;
    size_t len;
};

struct pco_writer pco_write(uint8_t *buffer, size_t size);
/* False, with nothing written, if there is no room or `len` is over 255. */
bool pco_add(struct pco_writer *writer, uint16_t id, const void *contents, size_t len);
