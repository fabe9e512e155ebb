/* The commands of the control socket; docs/peers.md describes them. */
#include "bench/peers/arguments.h"
#include "bench/peers/peers.h"
#include "lib/base/text.h"

#define VOICE_QCI 1
#define VOICE_BIT_RATE 64000
#define LAST_GBR_QCI 4
#define DEFAULT_QCI 9
#define DEFAULT_PRIORITY 8

typedef json_t *command_handler(struct peers *peers, const struct arguments *arguments);

static json_t *failure(const char *text)
{
    return json_pack("{ss}", "error", text);
}

/* Reports. */

static void add_counter(void *object, const char *name, uint64_t value)
{
    json_object_set_new(object, name, json_integer((json_int_t)value));
}

static void report_hss(struct peers *peers, json_t *reply)
{
    json_t *hss = json_object(), *s6a = json_object(), *mmes = json_array();
    embedded_hss_counters(peers->hss, add_counter, hss);
    s6a_visit_counters(peers->s6a, add_counter, s6a);
    struct s6a_peer_status mme;
    for (unsigned i = 0; s6a_peer_status(peers->s6a, i, &mme); i++) {
        char name[S6A_NAME_SIZE];
        text_escape((const uint8_t *)mme.identity, strlen(mme.identity), name, sizeof name);
        if (mme.is_up)
            json_array_append_new(mmes, json_string(name));
    }
    json_object_update_new(reply, json_pack("{sososo}", "hss", hss, "s6a", s6a, "mmes", mmes));
}

static void report_gateway(struct peers *peers, json_t *reply)
{
    json_t *gateway = json_object(), *s11 = json_object();
    embedded_gateway_counters(peers->gateway, add_counter, gateway);
    s11_visit_counters(peers->s11, add_counter, s11);
    json_object_update_new(reply,
                           json_pack("{sososi}", "gateway", gateway, "s11", s11, "restart_counter",
                                     peers->options.gateway.restart_counter));
}

static json_t *status(struct peers *peers, const struct arguments *arguments)
{
    (void)arguments;
    json_t *reply = json_pack("{so}", "faults", faults_report(&peers->faults));
    if (peers->s6a)
        report_hss(peers, reply);
    if (peers->s11)
        report_gateway(peers, reply);
    return reply;
}

static json_t *tunnels(struct peers *peers, const struct arguments *arguments)
{
    uint32_t teid = directory_find(&peers->directory, arguments->imsi);
    json_t *list = json_array();
    for (uint8_t ebi = 1; ebi <= EBI_LAST; ebi++) {
        struct fteid enb;
        char address[IP_TEXT_SIZE];
        if (embedded_gateway_downlink(peers->gateway, arguments->imsi, teid, ebi, &enb))
            json_array_append_new(list, json_pack("{sisssI}", "ebi", ebi, "address",
                                                  ip_format(&enb.addr, address), "teid",
                                                  (json_int_t)enb.teid));
    }
    return json_pack("{so}", "tunnels", list);
}

static json_t *ticket_report(struct peers *peers, uint64_t number)
{
    const struct ticket *ticket = tickets_find(&peers->tickets, number);
    if (!ticket)
        return failure("no such ticket");
    json_t *reply = json_pack("{sIsb}", "ticket", (json_int_t)number, "pending", !ticket->outcome);
    json_object_update(reply, ticket->outcome);
    return reply;
}

static json_t *outcome(struct peers *peers, const struct arguments *arguments)
{
    return ticket_report(peers, arguments->ticket);
}

/* Faults. */

typedef bool fault_setter(struct fault *fault, const struct arguments *arguments);

static json_t *set_faults(struct peers *peers, const struct arguments *arguments, fault_setter *set)
{
    bool any = false;
    for (struct fault *fault = peers->faults.each; fault < peers->faults.each + FAULT_COUNT;
         fault++) {
        if (fault_is_target(fault, arguments->target ? arguments->target : "all"))
            any |= set(fault, arguments);
    }
    return any ? faults_report(&peers->faults)
               : failure("no such target, or no such result for it; `ctl --help` lists them");
}

static bool set_delay(struct fault *fault, const struct arguments *arguments)
{
    fault->delay_ms = arguments->ms;
    return true;
}

static bool set_loss(struct fault *fault, const struct arguments *arguments)
{
    fault->loss_percent = arguments->percent;
    fault->loss_left = arguments->count ? arguments->count : UINT64_MAX;
    return true;
}

static bool set_result(struct fault *fault, const struct arguments *arguments)
{
    unsigned result;
    if (fault->procedure < 0 || !result_parse(fault->side, arguments->result, &result))
        return false;
    fault->result = result;
    fault->result_left = arguments->count ? arguments->count : UINT64_MAX;
    /* Success is not forced, but left to the peer. */
    if (result == 0)
        fault->result_left = 0;
    return true;
}

static bool set_none(struct fault *fault, const struct arguments *arguments)
{
    (void)arguments;
    fault->delay_ms = fault->loss_left = fault->result_left = 0;
    return true;
}

static json_t *delay(struct peers *peers, const struct arguments *arguments)
{
    return set_faults(peers, arguments, set_delay);
}

static json_t *loss(struct peers *peers, const struct arguments *arguments)
{
    return set_faults(peers, arguments, set_loss);
}

static json_t *silence(struct peers *peers, const struct arguments *arguments)
{
    struct arguments total = *arguments;
    total.percent = 100;
    return loss(peers, &total);
}

static json_t *force_result(struct peers *peers, const struct arguments *arguments)
{
    return set_faults(peers, arguments, set_result);
}

static json_t *clear(struct peers *peers, const struct arguments *arguments)
{
    return set_faults(peers, arguments, set_none);
}

static json_t *restart(struct peers *peers, const struct arguments *arguments)
{
    const char *target = arguments->target ? arguments->target : "all";
    bool all = strcmp(target, "all") == 0;
    bool hss = peers->hss && (all || strcmp(target, "hss") == 0);
    bool gateway = peers->gateway && (all || strcmp(target, "gateway") == 0);
    if (!hss && !gateway)
        return failure("target takes hss, gateway or all, and it must be running");
    peers->has_failed = (hss && !hss_side_start(peers, &peers->failure)) ||
                        (gateway && !gateway_side_start(peers, &peers->failure));
    return peers->has_failed ? failure(peers->failure.text) : status(peers, arguments);
}

/* The gateway's requests. */

static json_t *order(struct peers *peers, const struct arguments *arguments,
                     struct gateway_message message)
{
    uint64_t ticket = tickets_issue(&peers->tickets);
    message.imsi = arguments->imsi;
    if (arguments->piggyback) {
        tickets_settle(&peers->tickets, peers->piggyback.ticket,
                       failure("a later piggyback has replaced it"));
        peers->piggyback.ticket = ticket;
        peers->piggyback.imsi = arguments->imsi;
        gateway_message_pack(&message, peers->piggyback.block);
    } else {
        gateway_side_ask(peers, &message, ticket);
    }
    return ticket_report(peers, ticket);
}

static struct gateway_bearer bearer_of(const struct arguments *arguments, uint8_t qci)
{
    uint64_t gbr = arguments->gbr;
    if (!gbr && qci > 0 && qci <= LAST_GBR_QCI)
        gbr = VOICE_BIT_RATE;
    uint64_t mbr = arguments->mbr ? arguments->mbr : gbr;
    return (struct gateway_bearer){
        .ebi = arguments->ebi,
        .qos = {qci, arguments->priority, .preemptable = true},
        .gbr = {{mbr, mbr}, {gbr, gbr}},
        .tft = {arguments->tft, arguments->tft_len},
    };
}

static json_t *downlink_data(struct peers *peers, const struct arguments *arguments)
{
    return order(peers, arguments,
                 (struct gateway_message){.procedure = GATEWAY_DOWNLINK_DATA,
                                          .error_indication = arguments->error_indication});
}

static json_t *create_bearer(struct peers *peers, const struct arguments *arguments)
{
    /* One filter for both directions: UDP with the remote port 5004. */
    static const uint8_t rtp[] = {0x21, 0x30, 0x10, 0x05, 0x30, 0x11, 0x50, 0x13, 0x8c};
    if (!arguments->imsi && !arguments->piggyback)
        return failure("imsi is missing");
    struct gateway_bearer bearer =
        bearer_of(arguments, arguments->qci ? arguments->qci : VOICE_QCI);
    if (bearer.tft.len == 0)
        bearer.tft = (struct span){rtp, sizeof rtp};
    return order(peers, arguments,
                 (struct gateway_message){.procedure = GATEWAY_CREATE_BEARER,
                                          .ebi = arguments->ebi,
                                          .bearer_count = 1,
                                          .bearers = &bearer});
}

static json_t *update_bearer(struct peers *peers, const struct arguments *arguments)
{
    if (!arguments->qci && (arguments->priority || arguments->gbr || arguments->mbr))
        return failure("a change of QoS needs qci too");
    struct gateway_bearer bearer = bearer_of(arguments, arguments->qci);
    return order(peers, arguments,
                 (struct gateway_message){.procedure = GATEWAY_UPDATE_BEARER,
                                          .ambr = {arguments->ambr, arguments->ambr},
                                          .bearer_count = 1,
                                          .bearers = &bearer});
}

static json_t *delete_bearer(struct peers *peers, const struct arguments *arguments)
{
    struct gateway_bearer bearer = {.ebi = arguments->ebi};
    return order(peers, arguments,
                 (struct gateway_message){
                     .procedure = GATEWAY_DELETE_BEARER, .bearer_count = 1, .bearers = &bearer});
}

static json_t *delete_pdn(struct peers *peers, const struct arguments *arguments)
{
    return order(
        peers, arguments,
        (struct gateway_message){.procedure = GATEWAY_DELETE_BEARER, .ebi = arguments->ebi});
}

/* The HSS's requests. */

static json_t *ask(struct peers *peers, const struct arguments *arguments,
                   struct hss_message request)
{
    uint64_t ticket = tickets_issue(&peers->tickets);
    request.imsi = arguments->imsi;
    hss_side_ask(peers, &request, ticket);
    return ticket_report(peers, ticket);
}

static json_t *cancel_location(struct peers *peers, const struct arguments *arguments)
{
    static const char *const types[] = {
        [HSS_CANCEL_MME_UPDATE] = "mme-update",         [HSS_CANCEL_SGSN_UPDATE] = "sgsn-update",
        [HSS_CANCEL_WITHDRAWAL] = "withdrawal",         [HSS_CANCEL_IWF_UPDATE] = "iwf-update",
        [HSS_CANCEL_INITIAL_ATTACH] = "initial-attach",
    };
    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        if (strcmp(arguments->type ? arguments->type : "withdrawal", types[i]) == 0)
            return ask(peers, arguments,
                       (struct hss_message){.procedure = HSS_CANCEL_LOCATION,
                                            .cancellation = i,
                                            .reattach_required = arguments->reattach});
    }
    return failure("type takes withdrawal, mme-update, sgsn-update, iwf-update or initial-attach");
}

/* An APN keeps the context id that Update Location gave it. */
static struct apn_profile profile_of(const struct embedded_hss_config *hss,
                                     const struct arguments *arguments)
{
    unsigned i = 0;
    while (i < hss->apn_count && !apn_equal(&hss->apns[i], &arguments->apn))
        i++;
    return (struct apn_profile){
        .apn = arguments->apn,
        .context_id = i + 1,
        .pdn_type = i < hss->apn_count ? hss->pdn_types[i] : PDN_IPV4V6,
        .qos = {arguments->qci ? arguments->qci : DEFAULT_QCI,
                arguments->priority ? arguments->priority : DEFAULT_PRIORITY, .preemptable = true},
        .ambr = arguments->ambr ? (struct bit_rates){arguments->ambr, arguments->ambr} : hss->ambr,
    };
}

static json_t *insert_data(struct peers *peers, const struct arguments *arguments)
{
    struct subscription changes = {
        .msisdn = arguments->msisdn,
        .periodic_tau_s = arguments->periodic_tau,
        .barred = arguments->barred,
    };
    if (arguments->apn.len > 0)
        changes.profiles[changes.profile_count++] = profile_of(&peers->options.hss, arguments);
    else if (arguments->qci || arguments->priority)
        return failure("qci and priority need apn too");
    else
        changes.ambr = (struct bit_rates){arguments->ambr, arguments->ambr};
    return ask(
        peers, arguments,
        (struct hss_message){.procedure = HSS_INSERT_SUBSCRIBER_DATA, .subscription = &changes});
}

static json_t *delete_data(struct peers *peers, const struct arguments *arguments)
{
    uint8_t context_id[4];
    store_be32(context_id, arguments->context_id);
    return ask(peers, arguments,
               (struct hss_message){
                   .procedure = HSS_DELETE_SUBSCRIBER_DATA,
                   .all_apns_withdrawn = !arguments->context_id,
                   .withdrawn = {context_id, arguments->context_id ? sizeof context_id : 0},
               });
}

static json_t *reset(struct peers *peers, const struct arguments *arguments)
{
    return ask(peers, arguments, (struct hss_message){.procedure = HSS_RESET});
}

static const struct command {
    const char *name;
    command_handler *handler;
    const char *usage;
    bool needs_gateway;
    bool needs_hss;
} commands[] = {
    {"status", status, ""},
    {"tunnels", tunnels, "imsi=", .needs_gateway = true},
    {"outcome", outcome, "ticket="},
    {"delay", delay, "ms= [target=]"},
    {"loss", loss, "percent= [target=] [count=]"},
    {"silence", silence, "[target=] [count=]"},
    {"result", force_result, "target= result= [count=]"},
    {"clear", clear, "[target=]"},
    {"restart", restart, "[target=]"},
    {"downlink-data", downlink_data, "imsi= [error_indication=]", .needs_gateway = true},
    {"create-bearer", create_bearer,
     "[imsi=] [ebi=] [qci=] [priority=] [gbr=] [mbr=] [tft=] [piggyback=]", .needs_gateway = true},
    {"update-bearer", update_bearer, "imsi= ebi= [qci=] [priority=] [gbr=] [mbr=] [tft=] [ambr=]",
     .needs_gateway = true},
    {"delete-bearer", delete_bearer, "imsi= ebi=", .needs_gateway = true},
    {"delete-pdn", delete_pdn, "imsi= [ebi=]", .needs_gateway = true},
    {"clr", cancel_location, "imsi= [type=] [reattach=]", .needs_hss = true},
    {"idr", insert_data,
     "imsi= [ambr=] [msisdn=] [periodic_tau=] [barred=] [apn=] [qci=] [priority=]",
     .needs_hss = true},
    {"dsr", delete_data, "imsi= [context_id=]", .needs_hss = true},
    {"reset", reset, "", .needs_hss = true},
};

static json_t *dispatch(void *context, const json_t *request)
{
    struct peers *peers = context;
    const char *name = json_string_value(json_object_get(request, "command"));
    const struct command *command = commands;
    while (strcmp(command->name, name) != 0)
        command++;
    if (command->needs_gateway && !peers->s11)
        return failure("this process runs no gateway");
    if (command->needs_hss && !peers->s6a)
        return failure("this process runs no HSS");
    struct arguments arguments;
    struct error error;
    if (!arguments_read(request, command->usage, &arguments, &error))
        return failure(error.text);
    return command->handler(peers, &arguments);
}

struct control_config commands_config(struct peers *peers)
{
    static struct control_command entries[ARRAY_SIZE(commands)];
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        entries[i] = (struct control_command){commands[i].name, dispatch};
    return (struct control_config){peers->options.socket_path, entries, ARRAY_SIZE(entries), peers};
}

void commands_print_help(FILE *out)
{
    fputs("Usage: fastmme-peers ctl [--socket PATH] [--no-wait] COMMAND [KEY=VALUE]...\n"
          "Prints one JSON object. Exits with 1 if that has \"error\".\n\n",
          out);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        fprintf(out, "  %-15s%s\n", commands[i].name, commands[i].usage);
    faults_print_help(out);
}
