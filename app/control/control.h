/* The control socket: a client sends one line, {"command": NAME}, and gets one JSON object back. */
#pragma once

#include <jansson.h>
#include <stddef.h>

#include "lib/base/error.h"

#define CONTROL_MAX_CLIENTS 32 /* any more wait in the listen queue */
#define CONTROL_MAX_REQUEST 4096
#define CONTROL_DEFAULT_TIMEOUT_MS 5000

struct control_command {
    const char *name;
    /* Returns a new object, which has "error" if the command failed, or NULL for lack of memory. */
    json_t *(*handler)(void *context, const json_t *request);
};

struct control_config {
    const char *path;
    const struct control_command *commands; /* must outlive the server */
    size_t command_count;
    void *context;
    unsigned timeout_ms; /* for a client's whole exchange; 0 takes the default */
};

struct control;
struct event_base;

/*
 * Replaces a socket that nobody listens on, and refuses any other file. NULL on failure. Handlers
 * run on the thread that dispatches `base`.
 */
struct control *control_open(struct event_base *base, const struct control_config *config,
                             struct error *error);
/* Drops the clients and removes the socket. Takes NULL. Not to be called from a handler. */
void control_close(struct control *control);
