/* Where checkpoints go. */
#pragma once

#include <stdint.h>

struct redis_config {
    char host[256]; /* a name, an address or a socket's absolute path; empty: no checkpoints */
    uint16_t port;
    unsigned database;
    char user[128];
    char password[256];
    char prefix[64]; /* starts every key; holds no braces */
};
