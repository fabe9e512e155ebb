/* The control thread: the control socket, signals, and the lcores' log lines. */
#pragma once

#include "app/node.h"

struct supervisor;

/* Call before any thread starts. Takes the control socket, which a second MME must not share. */
struct supervisor *supervisor_open(struct node *node, struct error *error);
/* Runs the open node until a signal stops it. */
bool supervisor_run(struct supervisor *supervisor, struct error *error);
void supervisor_close(struct supervisor *supervisor);
