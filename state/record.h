/* A UE's stored form. docs/checkpoints.md describes it. */
#pragma once

#include "lib/mme/tables.h"

#define RECORD_VERSION 1
#define RECORD_MAX_SIZE 3072

/* Of its active bearers. */
size_t record_encode(struct tables *tables, struct ue *ue, uint8_t out[RECORD_MAX_SIZE]);
/* Enters the UE, idle and due to authenticate. Otherwise NULL, and `*fault` says why. */
struct ue *record_install(struct tables *tables, struct span record, const char **fault);
