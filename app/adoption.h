/* Reunites a UE from a checkpoint with its gateway. */
#pragma once

#include "lib/mme/records.h"

/* A session_adopter, whose context is the node. */
bool adopt_sessions(void *node, struct ue *ue);
