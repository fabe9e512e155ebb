#include "tests/unit/sctp/script.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/hash.h"
#include "lib/base/text.h"

#define HEX_SIZE (2 * SCTP_MAX_PACKET + 1)

struct script script;

int script_stop(void **state)
{
    node_stop(&script.node);
    return 0;
}

int script_listen(void **state)
{
    script_stop(state);
    script = (struct script){.now = SECOND, .port = SERVER_PORT};
    node_start(&script.node, 1,
               (struct sctp_config){.max_associations = 2, .initial_tsn = 0x80, .ppid = 18});
    script.from = script.node.route;
    return 0;
}

int script_establish(void **state)
{
    script_listen(state);
    struct offer offer = put_init(PEER_TAG, "0005 0008 7f000063"); /* too local to become a path */
    script.tag = offer.tag;
    put(script.tag, "%s", offer.echo);
    expect(PEER_TAG, "0b000004");
    return 0;
}

static char *without_spaces(const char *text, char *out)
{
    char *end = out;
    for (; *text; text++) {
        if (*text != ' ')
            *end++ = *text;
    }
    *end = '\0';
    return out;
}

static void put_chunks(uint32_t tag, struct span chunks)
{
    size_t len = 12 + chunks.len;
    uint8_t *packet = calloc(1, len);
    assert_non_null(packet);
    store_be16(packet, CLIENT_PORT);
    store_be16(packet + 2, script.port);
    store_be32(packet + 4, tag);
    memcpy(packet + 12, chunks.data, chunks.len);
    memcpy(packet + 8, &(uint32_t){crc32c(0, packet, len)}, 4);
    sctp_ep_input(script.node.sctp, script.now, &script.from, (struct span){packet, len}, false);
    free(packet);
}

void put(uint32_t tag, const char *format, ...)
{
    char hex[HEX_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(hex, sizeof hex, format, arguments);
    va_end(arguments);
    put_chunks(tag, from_hex(without_spaces(hex, hex)));
}

void put_data(uint8_t flags, uint32_t tsn, uint16_t stream, uint16_t ssn, char fill, size_t len)
{
    uint8_t chunk[SCTP_MAX_PACKET] = {0, flags};
    store_be16(chunk + 2, 16 + len);
    store_be32(chunk + 4, tsn);
    store_be16(chunk + 8, stream);
    store_be16(chunk + 10, ssn);
    memset(chunk + 16, fill, len);
    put_chunks(script.tag, (struct span){chunk, align_up(16 + len, 4)});
}

struct offer put_init(uint32_t peer_tag, const char *parameters)
{
    char hex[HEX_SIZE];
    size_t len = 20 + strlen(without_spaces(parameters, hex)) / 2;
    put(0, "0100%04zx %08x " PEER_FIELDS "%s", len, peer_tag, parameters);
    expect(peer_tag, "0200???? ???????? 00040000 0010 0010 00000080 0007*");
    struct offer offer = {load_be32(script.packet + 16), "0a00"};
    hex_format(script.packet + 34, load_be16(script.packet + 34) - 2, offer.echo + 4);
    return offer;
}

void pass_time(uint64_t duration)
{
    script.now += duration;
    sctp_ep_poll(script.node.sctp, script.now);
}

bool take(void)
{
    memset(script.packet, 0xee, sizeof script.packet);
    script.len = sctp_ep_output(script.node.sctp, script.now, script.packet, &script.to);
    assert_true(script.len <= 1480 && script.len % 4 == 0);
    return script.len > 0;
}

static const char *taken_hex(void)
{
    static char hex[HEX_SIZE];
    return script.len ? hex_format(script.packet + 12, script.len - 12, hex) : "nothing";
}

bool taken_matches(const char *pattern)
{
    char bare[HEX_SIZE];
    return fnmatch(without_spaces(pattern, bare), taken_hex(), 0) == 0;
}

void expect_at(uint32_t tag, const char *pattern, const char *file, int line)
{
    if (!take() || !taken_matches(pattern))
        _assert_string_equal(taken_hex(), pattern, file, line);
    _assert_int_equal(load_be32(script.packet + 4), tag, file, line);
    _assert_int_equal(load_be32(script.packet), (uint32_t)script.port << 16 | CLIENT_PORT, file,
                      line);
}
