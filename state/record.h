/* A UE's stored form. docs/checkpoints.md describes it. */
#pragma once

#include "lib/mme/tables.h"

#define RECORD_VERSION 1
#define RECORD_MAX_SIZE 512

size_t record_encode(const struct ue *ue, uint8_t out[RECORD_MAX_SIZE]);
/* Fills a UE that is in no table. Returns NULL, or what is wrong with the record. */
const char *record_decode(struct span record, struct ue *ue);
/* Enters a decoded UE, idle and due to authenticate. NULL if its identities are taken or no room.
 */
struct ue *record_install(struct tables *tables, const struct ue *decoded);
