#include "lib/diameter/peer.h"

#include <stdio.h>
#include <strings.h>

#include "lib/base/hash.h"

/* Holds any answer but one that would repeat kilobytes of its request, which is not sent. */
#define MESSAGE_SIZE 8192
#define MAX_JITTER_MS 2000
#define PROOFS_TO_REOPEN 3
#define CAUSE_REBOOTING 0

enum state {
    CLOSED,
    CONNECTING,   /* Wait-Conn-Ack */
    WAIT_CEA,     /* Wait-I-CEA */
    WAIT_RETURNS, /* we lost the election, so the peer is to close its connection */
    REOPENING,
    OPEN,
    PROBING, /* open, with a watchdog request unanswered */
    SUSPECT,
    CLOSING,
};

enum event {
    CONNECTED,
    LOST,
    RIVAL_LOST,
    ACCEPTED, /* R-Conn-CER */
    GOT_CEA,
    GOT_DWA,
    GOT_DPR,
    GOT_DPA,
    GOT_OTHER,
    STOP,
};

enum timer {
    NO_TIMER,
    PAUSE,
    HANDSHAKE,
    WATCHDOG,
    GOODBYE,
};

struct step {
    struct diameter_peer *peer;
    uint64_t now_ms;
    struct diameter_link *link;
    const struct diameter_message *message;
    const char *why;
    char *text; /* room for a `why` of WHY_SIZE */
};

#define WHY_SIZE 384

static void send_request(struct diameter_peer *peer, enum diameter_command command)
{
    uint8_t bytes[MESSAGE_SIZE];
    struct diameter_writer writer = {bytes, sizeof bytes};
    uint32_t id = peer->next_id++;
    diameter_begin(&writer,
                   &(struct diameter_header){DIAMETER_REQUEST, command, APPLICATION_BASE, id, id});
    diameter_put_origin(&writer, peer->self);
    if (command == COMMAND_CAPABILITIES_EXCHANGE)
        diameter_put_capabilities(&writer, &peer->link->local);
    if (command == COMMAND_DISCONNECT_PEER)
        avp_put_u32(&writer, AVP_DISCONNECT_CAUSE, CAUSE_REBOOTING);
    peer->host->send(peer->link, diameter_end(&writer));
}

void diameter_send_result(const struct diameter_host *host, const struct diameter_node *self,
                          struct diameter_link *link, const struct diameter_message *request,
                          const struct diameter_fault *fault)
{
    uint8_t bytes[MESSAGE_SIZE];
    struct diameter_writer writer = {bytes, sizeof bytes};
    diameter_begin_result(&writer, request, self, fault);
    if (request->header.command == COMMAND_CAPABILITIES_EXCHANGE)
        diameter_put_capabilities(&writer, &link->local);
    struct span answer = diameter_end(&writer);
    if (answer.data)
        host->send(link, answer);
}

static void answer(struct diameter_peer *peer, const struct diameter_message *request,
                   enum diameter_result result)
{
    diameter_send_result(peer->host, peer->self, peer->link, request,
                         &(struct diameter_fault){result});
}

static void drop(struct diameter_peer *peer, struct diameter_link **link)
{
    if (*link)
        peer->host->close(*link);
    *link = NULL;
}

static int close_because(struct step *step, const char *why)
{
    drop(step->peer, &step->peer->link);
    drop(step->peer, &step->peer->rival);
    step->why = why;
    return CLOSED;
}

static int start_attempt(void *context)
{
    struct diameter_peer *peer = ((struct step *)context)->peer;
    peer->link = peer->host->connect(peer);
    return peer->link ? CONNECTING : CLOSED;
}

static int send_cer(void *context)
{
    send_request(((struct step *)context)->peer, COMMAND_CAPABILITIES_EXCHANGE);
    return WAIT_CEA;
}

static int send_dwr(void *context)
{
    send_request(((struct step *)context)->peer, COMMAND_DEVICE_WATCHDOG);
    return PROBING;
}

/* RFC 3539 spaces the three watchdog requests by Tw. Sent back to back, they cost no outage. */
static int open_when_proven(struct step *step)
{
    if (step->peer->proofs == 0) {
        step->peer->pause_ms = 0;
        return OPEN;
    }
    send_dwr(step);
    return REOPENING;
}

static int count_proof(void *context)
{
    struct step *step = context;
    step->peer->proofs--;
    return open_when_proven(step);
}

static int take_cea(void *context)
{
    struct step *step = context;
    struct diameter_peer *peer = step->peer;
    struct diameter_capabilities stated;
    uint32_t result = avp_find_u32(step->message->avps, AVP_RESULT_CODE, 0);
    enum diameter_result fault = diameter_read_capabilities(step->message->avps, &stated).result;
    if (result == DIAMETER_UNKNOWN_PEER) {
        snprintf(step->text, WHY_SIZE, "it does not know us: add %s to its peers",
                 peer->self->host);
    } else if (result == DIAMETER_NO_COMMON_SECURITY || fault == DIAMETER_NO_COMMON_SECURITY) {
        snprintf(step->text, WHY_SIZE, "it requires TLS, which is not supported");
    } else if (result != DIAMETER_SUCCESS) {
        snprintf(step->text, WHY_SIZE, "it refused our capabilities with result %u", result);
    } else if (fault) {
        snprintf(step->text, WHY_SIZE, "it offers neither S6a nor relaying under a valid name");
    } else if (peer->identity[0] && strcasecmp(peer->identity, stated.node.host) != 0) {
        snprintf(step->text, WHY_SIZE, "it calls itself %s: correct the configured identity",
                 stated.node.host);
    } else {
        peer->stated = stated;
        drop(peer, &peer->rival);
        return open_when_proven(step);
    }
    return close_because(step, step->text);
}

static void hold_rival(struct step *step)
{
    step->peer->rival = step->link;
    step->peer->rival_cer = step->message->header;
    diameter_read_capabilities(step->message->avps, &step->peer->stated);
}

static int open_rival(void *context)
{
    struct step *step = context;
    struct diameter_peer *peer = step->peer;
    drop(peer, &peer->link);
    peer->link = peer->rival;
    peer->rival = NULL;
    step->why = NULL;
    answer(peer, &(struct diameter_message){peer->rival_cer}, DIAMETER_SUCCESS);
    return open_when_proven(step);
}

static int reject(void *context)
{
    struct step *step = context;
    drop(step->peer, &step->link);
    return FSM_STAY;
}

/* Also while we are connecting: the peer has seen no CER of ours, so there is nothing to elect. */
static int adopt(void *context)
{
    struct step *step = context;
    if (step->peer->is_stopping)
        return reject(step);
    hold_rival(step);
    return open_rival(step);
}

/* 5.6.4: the greater name wins, and closes the connection that it made. */
static int elect(void *context)
{
    struct step *step = context;
    hold_rival(step);
    bool won = strcasecmp(step->peer->self->host, step->peer->stated.node.host) > 0;
    return won ? open_rival(step) : WAIT_RETURNS;
}

/* On some stacks the winner refuses our CER, rather than just closing. */
static int take_cea_after_election(void *context)
{
    struct step *step = context;
    bool agreed = avp_find_u32(step->message->avps, AVP_RESULT_CODE, 0) == DIAMETER_SUCCESS;
    return agreed ? take_cea(step) : open_rival(step);
}

static int forget_rival(void *context)
{
    struct step *step = context;
    drop(step->peer, &step->peer->rival);
    step->why = NULL;
    return WAIT_CEA;
}

/* A peer that connects again has probably restarted, and a watchdog request will show that. */
static int reject_and_probe(void *context)
{
    reject(context);
    return send_dwr(context);
}

static int lose(void *context)
{
    struct step *step = context;
    return close_because(step, step->why);
}

static int fail(void *context)
{
    ((struct step *)context)->peer->proofs = PROOFS_TO_REOPEN;
    return lose(context);
}

static int time_out(void *context)
{
    return close_because(context, "it did not answer in time");
}

static int watchdog_failed(void *context)
{
    ((struct step *)context)->why = "it did not answer the watchdog";
    return fail(context);
}

static int out_of_turn(void *context)
{
    return close_because(context, "it sent something other than its capabilities");
}

static int answer_dpr(void *context)
{
    struct step *step = context;
    answer(step->peer, step->message, DIAMETER_SUCCESS);
    /* 5.4.3: one that is busy, or does not want us, is left alone for a whole Tc. */
    if (avp_find_u32(step->message->avps, AVP_DISCONNECT_CAUSE, 0) != CAUSE_REBOOTING)
        step->peer->pause_ms = step->peer->reconnect_ms;
    return step->peer->fsm.state == CLOSING ? FSM_STAY : CLOSING;
}

static int send_dpr(void *context)
{
    send_request(((struct step *)context)->peer, COMMAND_DISCONNECT_PEER);
    return CLOSING;
}

static int part(void *context)
{
    struct step *step = context;
    return close_because(step, step->peer->is_stopping ? NULL : "it said goodbye");
}

#define GO(name, next)                                                                             \
    static int name(void *context)                                                                 \
    {                                                                                              \
        (void)context;                                                                             \
        return next;                                                                               \
    }
GO(ignore, FSM_STAY)
GO(heard, FSM_RESTART)
GO(to_open, OPEN)
GO(to_probing, PROBING)
GO(to_suspect, SUSPECT)

#define WHILE_OPEN [LOST] = fail, [GOT_DPR] = answer_dpr, [STOP] = send_dpr

static const struct fsm_state states[] = {
    [CLOSED] = {"closed", .timer = PAUSE, .give_up = start_attempt, .on = {[ACCEPTED] = adopt}},
    [CONNECTING] = {"connecting", .timer = HANDSHAKE, .give_up = time_out,
                    .on = {[CONNECTED] = send_cer, [ACCEPTED] = adopt}},
    [WAIT_CEA] = {"exchanging", .timer = HANDSHAKE, .give_up = time_out,
                  .on = {[GOT_CEA] = take_cea, [ACCEPTED] = elect, [GOT_OTHER] = out_of_turn}},
    [WAIT_RETURNS] = {"electing", .timer = HANDSHAKE, .give_up = time_out,
                      .on = {[GOT_CEA] = take_cea_after_election,
                             [LOST] = open_rival,
                             [RIVAL_LOST] = forget_rival}},
    [REOPENING] = {"reopening", .timer = WATCHDOG, .give_up = watchdog_failed,
                   .on = {WHILE_OPEN, [GOT_DWA] = count_proof}},
    [OPEN] =
        {"open", .timer = WATCHDOG, .give_up = send_dwr,
         .on = {WHILE_OPEN, [GOT_DWA] = heard, [GOT_OTHER] = heard, [ACCEPTED] = reject_and_probe}},
    [PROBING] = {"open", .timer = WATCHDOG, .give_up = to_suspect,
                 .on = {WHILE_OPEN, [GOT_DWA] = to_open, [GOT_OTHER] = heard}},
    [SUSPECT] = {"suspect", .timer = WATCHDOG, .give_up = watchdog_failed,
                 .on = {WHILE_OPEN, [GOT_DWA] = to_open, [GOT_OTHER] = to_probing}},
    [CLOSING] = {"closing", .timer = GOODBYE, .give_up = part,
                 .on = {[GOT_DPA] = part,
                        [LOST] = part,
                        [GOT_DPR] = answer_dpr,
                        [ACCEPTED] = adopt,
                        [STOP] = ignore}},
};

static void set_timer(void *context, unsigned timer)
{
    struct step *step = context;
    struct diameter_peer *peer = step->peer;
    uint64_t ms = timer == GOODBYE ? DIAMETER_GOODBYE_MS : DIAMETER_HANDSHAKE_MS;
    if (timer == WATCHDOG) {
        uint64_t jitter = min_size(MAX_JITTER_MS, peer->watchdog_ms / 3);
        ms = peer->watchdog_ms - jitter + mix64(peer->next_id) % (2 * jitter + 1);
    } else if (timer == PAUSE) {
        ms = min_size(max_size(2 * (size_t)peer->pause_ms, DIAMETER_FIRST_PAUSE_MS),
                      peer->reconnect_ms);
        peer->pause_ms = (unsigned)ms;
    }
    bool rests = timer == PAUSE && (peer->is_passive || peer->is_stopping);
    peer->deadline_ms = rests ? DIAMETER_NEVER : step->now_ms + ms;
}

static const struct fsm machine = {
    .states = states,
    .otherwise = {[LOST] = lose, [ACCEPTED] = reject, [STOP] = part},
    .unexpected = ignore,
    .set_timer = set_timer,
};

#define EXPIRED (-1)

static void run(struct step step, int event)
{
    char text[WHY_SIZE];
    struct diameter_peer *peer = step.peer;
    uint8_t before = peer->fsm.state;
    step.text = text;
    if (event == EXPIRED)
        fsm_expire(&machine, &peer->fsm, &step);
    else
        fsm_dispatch(&machine, &peer->fsm, (unsigned)event, &step);
    if (peer->fsm.state != before)
        peer->host->changed(peer, step.why);
}

void diameter_peer_start(struct diameter_peer *peer, uint64_t now_ms)
{
    peer->deadline_ms = peer->is_passive ? DIAMETER_NEVER : now_ms;
}

void diameter_peer_stop(struct diameter_peer *peer, uint64_t now_ms)
{
    peer->is_stopping = true;
    run((struct step){peer, now_ms}, STOP);
}

void diameter_peer_expire(struct diameter_peer *peer, uint64_t now_ms)
{
    if (now_ms >= peer->deadline_ms)
        run((struct step){peer, now_ms}, EXPIRED);
}

void diameter_peer_connected(struct diameter_peer *peer, uint64_t now_ms)
{
    run((struct step){peer, now_ms}, CONNECTED);
}

void diameter_peer_lost(struct diameter_peer *peer, struct diameter_link *link, const char *why,
                        uint64_t now_ms)
{
    run((struct step){peer, now_ms, .why = why}, link == peer->link ? LOST : RIVAL_LOST);
}

void diameter_peer_accept(struct diameter_peer *peer, struct diameter_link *link,
                          const struct diameter_message *cer, uint64_t now_ms)
{
    run((struct step){peer, now_ms, link, cer}, ACCEPTED);
}

static enum event event_of(const struct diameter_message *message)
{
    bool is_request = diameter_is_request(message);
    switch (message->header.application == APPLICATION_BASE ? message->header.command : 0) {
    case COMMAND_CAPABILITIES_EXCHANGE:
        return is_request ? GOT_OTHER : GOT_CEA;
    case COMMAND_DEVICE_WATCHDOG:
        return is_request ? GOT_OTHER : GOT_DWA;
    case COMMAND_DISCONNECT_PEER:
        return is_request ? GOT_DPR : GOT_DPA;
    default:
        return GOT_OTHER;
    }
}

static enum diameter_result base_result(const struct diameter_header *request)
{
    if (request->application != APPLICATION_BASE)
        return DIAMETER_APPLICATION_UNSUPPORTED;
    bool is_known = request->command == COMMAND_DEVICE_WATCHDOG ||
                    request->command == COMMAND_CAPABILITIES_EXCHANGE;
    return is_known ? DIAMETER_SUCCESS : DIAMETER_COMMAND_UNSUPPORTED;
}

bool diameter_peer_receive(struct diameter_peer *peer, struct diameter_link *link,
                           const struct diameter_message *message,
                           const struct diameter_fault *fault, uint64_t now_ms)
{
    if (link != peer->link)
        return false;
    enum event event = fault->result ? GOT_OTHER : event_of(message);
    run((struct step){peer, now_ms, link, message}, event);
    if (event != GOT_OTHER || peer->fsm.state < REOPENING)
        return false;
    bool is_s6a = message->header.application == APPLICATION_S6A;
    if (!diameter_is_request(message) || (is_s6a && !fault->result))
        return is_s6a;
    if (fault->result)
        diameter_send_result(peer->host, peer->self, link, message, fault);
    else
        answer(peer, message, base_result(&message->header));
    return false;
}

bool diameter_peer_is_up(const struct diameter_peer *peer)
{
    return peer->fsm.state == OPEN || peer->fsm.state == PROBING;
}

const char *diameter_peer_state(const struct diameter_peer *peer)
{
    return states[peer->fsm.state].name;
}
