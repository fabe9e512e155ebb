/* What the files of the eNB model share. */
#pragma once

#include "bench/load/model/ran.h"

enum connection_state {
    CONNECTION_NONE,
    CONNECTION_OPEN,
    /* The phone is given up; these only see the connection out. */
    CONNECTION_ABANDONED,
    CONNECTION_CLOSING, /* the MME knows that it has to release it */
};

/* A procedure is finished when all of its milestones are passed. */
enum milestone {
    MILESTONE_ACCEPT = 1,
    MILESTONE_CONTEXT = 2,
    MILESTONE_RELEASE = 4,
};

static inline uint32_t ran_enb_of(const struct ran *ran, uint32_t phone)
{
    return phone % ran->config.enbs;
}

/* Begins ran->sending as a message on the phone's connection. */
struct s1ap_message *ran_compose(struct ran *ran, uint32_t phone, enum s1ap_type type);
/* These send ran->sending. */
void ran_send_for_phone(struct ran *ran, uint32_t phone);
void ran_send_for_enb(struct ran *ran, uint32_t enb);

void ran_send_nas(struct ran *ran, uint32_t phone, struct span nas_pdu);
void ran_request_release(struct ran *ran, uint32_t phone, enum s1ap_cause cause);
