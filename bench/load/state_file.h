/* Keeps the phones between runs, as a SIM and a phone's memory would. */
#pragma once

#include "bench/load/model/ran.h"

/*
 * Loads the phones if the file exists, and checks that it can be replaced. Phones that the file
 * lacks stay new. Without `registered` they are as after a power cut: a GUTI and keys, no bearer.
 */
bool state_file_load(const char *path, struct ran *ran, bool registered, struct error *error);
/* Replaces the file atomically, with mode 0600. Keeps any phones in it beyond those of this run. */
bool state_file_save(const char *path, const struct ran *ran, struct error *error);
