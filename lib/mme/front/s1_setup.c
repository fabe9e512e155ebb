/* S1 Setup and eNB Configuration Update (TS 36.413 8.7.3, 8.7.4). */
#include "lib/mme/front/internal.h"

/* What counts is what the eNB broadcasts: a shared one has another operator's PLMN in its id. */
static bool offers_served_tai(const struct mme_config *config, const struct s1ap_supported_tas *tas,
                              bool *plmn_served)
{
    *plmn_served = false;
    for (unsigned i = 0; i < tas->count; i++) {
        for (unsigned j = 0; j < tas->items[i].plmn_count; j++) {
            struct tai tai = {tas->items[i].plmns[j], tas->items[i].tac};
            if (serves_tai(config, tai))
                return true;
            *plmn_served |= serves_plmn(config, tai.plmn);
        }
    }
    return false;
}

static void refuse_tas(struct front *front, uint32_t association, enum s1ap_type failure,
                       bool plmn_served)
{
    const struct s1ap_supported_ta *offered = &front->received.supported_tas.items[0];
    const struct tai_range *served = &front->host.config->tai_ranges[0];
    char text[ENB_TEXT_SIZE];
    char plmns[2][PLMN_TEXT_SIZE];
    log_warn("%s: %s refused: none of its TAIs is in mme.tai. Its first is PLMN %s, TAC %u "
             "(0x%x); our first is PLMN %s, TAC %u (0x%x)",
             enb_describe(&front->enbs[association], text),
             failure == S1AP_S1_SETUP_FAILURE ? "S1 Setup" : "eNB Configuration Update",
             plmn_format(offered->plmns[0], plmns[0]), offered->tac, offered->tac,
             plmn_format(served->plmn, plmns[1]), served->first_tac, served->first_tac);
    s1ap_init(&front->reply, failure);
    S1AP_SET(&front->reply, cause,
             plmn_served ? S1AP_CAUSE_MISC_UNSPECIFIED : S1AP_CAUSE_UNKNOWN_PLMN);
    S1AP_SET(&front->reply, time_to_wait, S1AP_WAIT_10S);
    s1ap_add_findings(&front->reply, &front->received);
    front_reply(front, association);
}

static void take_tas(struct front *front, uint32_t association)
{
    const struct s1ap_supported_tas *tas = &front->received.supported_tas;
    struct enb *enb = &front->enbs[association];
    enb->tai_count = 0;
    front->tai_filters[association] = 0;
    for (unsigned i = 0; i < tas->count; i++) {
        for (unsigned j = 0; j < tas->items[i].plmn_count; j++) {
            struct tai tai = {tas->items[i].plmns[j], tas->items[i].tac};
            if (enb->tai_count < ARRAY_SIZE(enb->tais) && serves_tai(front->host.config, tai)) {
                enb->tais[enb->tai_count++] = tai;
                front->tai_filters[association] |= tai_filter_bit(tai);
            }
        }
    }
}

/* After a reboot or a cut, the eNB's old association can still look alive. */
static void retire_namesakes(struct front *front, struct s1ap_global_enb_id id)
{
    for (uint32_t association = 0; association < front->enb_end; association++) {
        struct enb *enb = &front->enbs[association];
        if (!enb->ref || !s1ap_enb_equal(enb->id, id))
            continue;
        char text[ENB_TEXT_SIZE];
        log_warn("%s is replaced by a new association with the same id", enb_describe(enb, text));
        front_retire(front, enb);
        front->host.abort(front->host.context, association);
    }
}

/* Adds `item` to a list of `*count` items unless it is there already. */
static void add_once(void *list, uint16_t *count, const void *item, size_t size)
{
    uint8_t *at = list;
    for (unsigned i = 0; i < *count; i++, at += size)
        if (memcmp(at, item, size) == 0)
            return;
    memcpy(at, item, size);
    ++*count;
}

static void accept_setup(struct front *front, uint32_t association)
{
    const struct mme_config *config = front->host.config;
    struct s1ap_message *response = &front->reply;
    s1ap_init(response, S1AP_S1_SETUP_RESPONSE);
    if (config->name[0])
        S1AP_SET(response, name,
                 (struct span){(const uint8_t *)config->name, strlen(config->name)});
    /* All in the first item: an eNB takes any other for the pool of another RAT (8.7.3.2). */
    S1AP_PUT(response, served_gummeis)->count = 1;
    struct s1ap_served_gummei *pool = &response->served_gummeis.items[0];
    pool->plmn_count = pool->group_id_count = pool->code_count = 0;
    for (unsigned i = 0; i < config->gummei_count; i++) {
        const struct gummei *gummei = &config->gummeis[i];
        add_once(pool->plmns, &pool->plmn_count, &gummei->plmn, sizeof gummei->plmn);
        add_once(pool->group_ids, &pool->group_id_count, &gummei->mme_group_id, sizeof(uint16_t));
        add_once(pool->codes, &pool->code_count, &gummei->mme_code, sizeof(uint8_t));
    }
    S1AP_SET(response, relative_capacity, front->relative_capacity);
    s1ap_add_findings(response, &front->received);
    front_reply(front, association);
}

void on_s1_setup_request(struct front *front, uint32_t association)
{
    const struct s1ap_message *request = &front->received;
    struct enb *enb = &front->enbs[association];
    front->stamp |= EV_S1_SETUP_REQUEST;
    /* 8.7.3.1: a new setup erases what the last one left. */
    front_retire(front, enb);
    bool plmn_served;
    if (!offers_served_tai(front->host.config, &request->supported_tas, &plmn_served)) {
        COUNT(front, s1_setup_failures);
        refuse_tas(front, association, S1AP_S1_SETUP_FAILURE, plmn_served);
        return;
    }
    retire_namesakes(front, request->global_enb_id);
    enb->id = request->global_enb_id;
    take_tas(front, association);
    front_admit(front, association);
    COUNT(front, s1_setups);

    char text[ENB_TEXT_SIZE];
    struct span name = S1AP_HAS(request, name) ? request->name : (struct span){(const uint8_t *)""};
    log_info("%s is set up, name \"%.*s\"", enb_describe(enb, text), (int)name.len, name.data);
    accept_setup(front, association);
    if (front->overloaded_workers > 0) {
        init_overload_start(&front->reply);
        front_reply(front, association);
    }
}

void on_enb_configuration_update(struct front *front, uint32_t association)
{
    const struct s1ap_message *update = &front->received;
    COUNT(front, enb_configuration_updates);
    if (S1AP_HAS(update, supported_tas)) {
        bool plmn_served;
        if (!offers_served_tai(front->host.config, &update->supported_tas, &plmn_served)) {
            refuse_tas(front, association, S1AP_ENB_CONFIGURATION_UPDATE_FAILURE, plmn_served);
            return;
        }
        take_tas(front, association);
    }
    s1ap_init(&front->reply, S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    s1ap_add_findings(&front->reply, update);
    front_reply(front, association);
}
