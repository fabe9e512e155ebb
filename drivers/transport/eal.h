/*
 * Starts DPDK's Environment Abstraction Layer with defaults that need no root, hugepages or runtime
 * directory, and that let several processes share a machine.
 */
#pragma once

#include "drivers/transport/transport.h"

struct eal_options {
    /*
     * Lcores 0 (the calling thread) to lcores - 1, each free to run on any allowed CPU. The user's
     * -l, -c or --lcores replaces them, so read rte_lcore_count() afterwards.
     */
    unsigned lcores;
    bool use_hugepages;                       /* for a DPDK port, if enough are free */
    size_t heap_bytes;                        /* that the caller takes, beyond 16 MiB */
    const struct transport_config *transport; /* of any kind */
    /* The user's EAL arguments, without a program name. Each replaces the matching default. */
    int argc;
    char *const *argv;
};

/*
 * Once in a process, and for good: DPDK 22.11's clean-up unmaps memory that its interrupt thread
 * still reads. Block signals first: the EAL's threads inherit the mask. DPDK's log goes to
 * ours, at debug level except for errors after the start.
 */
bool eal_start(const struct eal_options *options, struct error *error);
/* The errors that DPDK logged while starting. A device that fails does not stop the EAL. */
const char *eal_complaints(void);
