/* A message of every type, with every element that it can have. */
#pragma once

#include "lib/nas/nas.h"

#define SAMPLE_SIZE 512
#define MAX_SAMPLES 128

struct sample {
    uint8_t type;
    enum nas_direction direction;
    size_t len;
    uint8_t bytes[SAMPLE_SIZE];
};

/* Sets every field. Their bytes live until the next call. */
void fill_message(struct nas_message *message, uint8_t type);
/* Returns how many there are. */
size_t make_samples(struct sample samples[MAX_SAMPLES]);
