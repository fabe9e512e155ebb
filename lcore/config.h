/* How roles are laid out on lcores. */
#pragma once

#include <stdbool.h>

#define MAX_WORKERS 32

enum io_placement {
    IO_AUTO,      /* dedicated if a CPU is still left for the other threads */
    IO_SHARED,    /* the first worker's lcore also does the I/O */
    IO_DEDICATED, /* an lcore of its own */
};

struct lcore_config {
    unsigned workers;
    enum io_placement io;
    bool spin; /* never sleep when idle */
};
