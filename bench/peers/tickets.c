#include "bench/peers/tickets.h"

uint64_t tickets_issue(struct tickets *tickets)
{
    struct ticket *ticket = &tickets->each[++tickets->issued % MAX_TICKETS];
    tickets->awaited -= ticket->is_awaited;
    json_decref(ticket->outcome);
    *ticket = (struct ticket){.number = tickets->issued};
    return ticket->number;
}

struct ticket *tickets_find(struct tickets *tickets, uint64_t number)
{
    struct ticket *ticket = &tickets->each[number % MAX_TICKETS];
    return number && ticket->number == number ? ticket : NULL;
}

void tickets_await(struct tickets *tickets, uint64_t number, enum side side, int procedure,
                   uint64_t token)
{
    struct ticket *ticket = tickets_find(tickets, number);
    if (!ticket)
        return;
    *ticket = (struct ticket){number, true, side, procedure, token};
    tickets->awaited++;
}

uint64_t tickets_match(struct tickets *tickets, enum side side, int procedure, uint64_t token)
{
    for (unsigned i = 1; tickets->awaited > 0 && i <= MAX_TICKETS; i++) {
        const struct ticket *ticket = &tickets->each[(tickets->issued + i) % MAX_TICKETS];
        if (ticket->is_awaited && ticket->side == side && ticket->procedure == procedure &&
            ticket->token == token)
            return ticket->number;
    }
    return 0;
}

void tickets_settle(struct tickets *tickets, uint64_t number, json_t *outcome)
{
    struct ticket *ticket = tickets_find(tickets, number);
    if (!ticket || ticket->outcome) {
        json_decref(outcome);
        return;
    }
    tickets->awaited -= ticket->is_awaited;
    ticket->is_awaited = false;
    ticket->outcome = outcome;
}

void tickets_abandon(struct tickets *tickets, enum side side)
{
    for (const struct ticket *ticket = tickets->each; ticket < tickets->each + MAX_TICKETS;
         ticket++) {
        if (ticket->is_awaited && ticket->side == side)
            tickets_settle(tickets, ticket->number,
                           json_pack("{ss}", "error", "restarted before the MME answered"));
    }
}

void tickets_free(struct tickets *tickets)
{
    for (unsigned i = 0; i < MAX_TICKETS; i++)
        json_decref(tickets->each[i].outcome);
}
