/*
 * Requests to the HSS and the gateway, and the way back for their answers. A token holds, from the
 * top: a serial number (24 bits), the kind of asker (8 bits), and the asker's handle.
 */
#include "lib/mme/emm/emm.h"
#include "lib/mme/esm/esm.h"

#define SERIAL_SHIFT 40

uint64_t await_answer(const struct step *step, enum asker asker)
{
    struct mme *mme = step->mme;
    mme->last_serial = mme->last_serial % 0xffffff + 1;
    struct awaited *awaited =
        asker == ASKER_TASK ? &step->task->awaited : &step->connection->awaited;
    *awaited = (struct awaited){mme->stamp, mme->last_serial};
    mme->stamp = 0;
    handle_t handle =
        asker == ASKER_TASK ? step->task->pooled.handle : step->connection->pooled.handle;
    return (uint64_t)mme->last_serial << SERIAL_SHIFT | (uint64_t)asker << 32 | handle;
}

bool hss_send(struct mme *mme, const struct hss_message *message)
{
    bool sent = mme->host.hss->submit(mme->host.hss, message);
    if (!sent)
        COUNT(mme, peer_failures);
    return sent;
}

bool gateway_send(struct mme *mme, const struct gateway_message *message)
{
    bool sent = mme->host.gateway->submit(mme->host.gateway, message);
    if (!sent)
        COUNT(mme, peer_failures);
    return sent;
}

struct gateway_message gateway_request(const struct ue *ue, enum gateway_procedure procedure)
{
    return (struct gateway_message){
        .token = unawaited(ASKER_NOBODY, ue->imsi),
        .imsi = ue->imsi,
        .procedure = procedure,
        .mme_teid = ue->s11_teid,
        .sgw = ue->sgw,
        .location = {ue->tai, ue->ecgi},
    };
}

void delete_session(struct mme *mme, imsi_t imsi, struct fteid sgw, unsigned ebi, bool relocation)
{
    gateway_send(mme, &(struct gateway_message){
                          .token = unawaited(ASKER_NOBODY, imsi),
                          .imsi = imsi,
                          .procedure = GATEWAY_DELETE_SESSION,
                          .sgw = sgw,
                          .ebi = (uint8_t)ebi,
                          .relocation = relocation,
                      });
}

struct gateway_message gateway_answer(const struct gateway_message *request, const struct ue *ue,
                                      enum gateway_result result)
{
    struct gateway_message answer = {
        .token = request->token,
        .procedure = request->procedure,
        .is_answer = true,
        .result = result,
        .mme_teid = request->mme_teid,
        .ebi = request->ebi,
    };
    if (ue) {
        answer.imsi = ue->imsi;
        answer.sgw = ue->sgw;
        answer.has_location = request->procedure != GATEWAY_DOWNLINK_DATA;
        answer.location = (struct gateway_location){ue->tai, ue->ecgi};
    }
    return answer;
}

static enum asker asker_of(uint64_t token)
{
    return (enum asker)(token >> 32 & 0xff);
}

/* Finds the connection or task that still waits for this answer. */
static bool find_asker(struct mme *mme, uint64_t token, struct step *step)
{
    struct tables *tables = mme->host.tables;
    struct awaited *awaited = NULL;
    if (asker_of(token) == ASKER_TASK) {
        struct task *task = table_get(tables, TABLE_TASKS, (handle_t)token);
        if (task) {
            *step = step_for_ue(mme, table_get(tables, TABLE_UES, task->ue));
            step->task = task;
            awaited = &task->awaited;
        }
    } else {
        struct connection *connection = table_get(tables, TABLE_CONNECTIONS, (handle_t)token);
        if (connection) {
            *step = step_for(mme, connection);
            awaited = &connection->awaited;
        }
    }
    if (!awaited || awaited->serial != token >> SERIAL_SHIFT) {
        COUNT(mme, late_answers);
        return false;
    }
    /* Several requests may share a token; the last answer ends the wait. */
    if (!step->task && step->handover && step->handover->answers_due > 1) {
        step->handover->answers_due--;
        return true;
    }
    if (!step->task && step->handover)
        step->handover->answers_due = 0;
    mme->stamp = awaited->stamp;
    awaited->serial = 0;
    return true;
}

static void deliver(struct step *step, enum mme_event event)
{
    if (step->task)
        task_dispatch(step, event);
    else
        connection_dispatch(step, event);
}

void mme_from_hss(void *context, const struct hss_message *message)
{
    struct mme *mme = context;
    struct step step;
    struct ue *ue;
    if (!message->is_answer) {
        on_hss_request(mme, message);
    } else if (asker_of(message->token) != ASKER_NOBODY) {
        if (find_asker(mme, message->token, &step)) {
            step.hss = message;
            deliver(&step, EV_HSS_ANSWER);
        }
    } else if (message->procedure == HSS_UPDATE_LOCATION &&
               (ue = ue_by_imsi(mme->host.tables, message->imsi))) {
        step = step_for_ue(mme, ue);
        step.hss = message;
        on_location_confirmed(&step);
    }
    finish_step(mme);
}

/*
 * Nobody else knows of this session, so nobody else would delete it. But a gateway replaces a
 * session with a new one of the same IMSI and EBI, and may keep the TEID (TS 29.274 7.2.1).
 */
static void dispose_of_late_session(struct mme *mme, const struct gateway_message *answer)
{
    struct ue *ue = ue_by_imsi(mme->host.tables, answer->imsi);
    if (ue && ue->defaults & ebi_bit(answer->ebi)) {
        struct step step = step_for_ue(mme, ue);
        if (fteid_equal(&ue->sgw, &answer->sgw))
            return;
        if (step.procedure && step.connection->fsm.state == ST_CREATING_SESSION &&
            asker_of(answer->token) == ASKER_CONNECTION) {
            if (step.procedure->orphan.teid && !fteid_equal(&step.procedure->orphan, &answer->sgw))
                delete_session(mme, ue->imsi, step.procedure->orphan, answer->ebi, false);
            step.procedure->orphan = answer->sgw;
            return;
        }
    }
    delete_session(mme, answer->imsi, answer->sgw, answer->ebi,
                   asker_of(answer->token) == ASKER_RELOCATION);
}

static void on_unawaited_answer(struct mme *mme, const struct gateway_message *answer)
{
    if (answer->result == GATEWAY_ACCEPTED)
        return;
    struct ue *ue = ue_by_imsi(mme->host.tables, answer->imsi);
    /* It may be about an earlier attach, or an earlier S-GW. */
    if (!ue || ue->s11_teid != answer->mme_teid || !fteid_equal(&ue->sgw, &answer->sgw))
        return;
    struct step step = step_for_ue(mme, ue);
    step.gateway = answer;
    if (answer->procedure == GATEWAY_BEARER_RESOURCE_COMMAND)
        on_bearer_resource_failure(&step, asker_of(answer->token) == ASKER_ALLOCATION);
    else
        on_gateway_failure(&step);
}

static void resume_release(struct mme *mme, const struct gateway_message *answer)
{
    if (answer->procedure != GATEWAY_RELEASE_ACCESS_BEARERS &&
        answer->procedure != GATEWAY_DELETE_SESSION)
        return;
    struct connection *connection =
        table_get(mme->host.tables, TABLE_CONNECTIONS, (handle_t)answer->token);
    if (connection && connection->fsm.state == ST_CLEARING) {
        struct step step = step_for(mme, connection);
        connection_dispatch(&step, EV_GATEWAY_ANSWER);
    }
}

void mme_from_gateway(void *context, const struct gateway_message *message)
{
    struct mme *mme = context;
    struct step step;
    if (!message->is_answer) {
        on_gateway_request(mme, message);
    } else if (asker_of(message->token) < ASKER_CONNECTION) {
        resume_release(mme, message);
        on_unawaited_answer(mme, message);
    } else if (find_asker(mme, message->token, &step)) {
        step.gateway = message;
        deliver(&step, EV_GATEWAY_ANSWER);
    } else if (message->procedure == GATEWAY_CREATE_SESSION &&
               message->result == GATEWAY_ACCEPTED) {
        dispose_of_late_session(mme, message);
    }
    finish_step(mme);
}
