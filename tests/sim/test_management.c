/* Reset, configuration update and configuration transfer (TS 36.413 8.7, 8.15, 8.16). */
#include "tests/sim/harness/bearer_steps.h"

static struct s1ap_message message;

static void send_reset(const struct s1ap_connection *items, unsigned count)
{
    s1ap_init(&message, S1AP_RESET);
    S1AP_PUT(&message, connections)->count = count;
    for (unsigned i = 0; i < count; i++)
        message.connections.items[i] = items[i];
    send_s1ap(enb, with_cause(&message, S1AP_CAUSE_HARDWARE_FAILURE));
    const struct s1ap_message *ack = expect_from_mme(enb, S1AP_RESET_ACKNOWLEDGE);
    assert_int_equal(S1AP_HAS(ack, connections) ? ack->connections.count : 0, count);
    for (unsigned i = 0; i < count; i++) {
        const struct s1ap_connection *item = &ack->connections.items[i];
        assert_int_equal(item->has_mme_ue_s1ap_id ? item->mme_ue_s1ap_id : 0,
                         items[i].mme_ue_s1ap_id);
        assert_int_equal(item->has_enb_ue_s1ap_id ? item->enb_ue_s1ap_id : 0,
                         items[i].enb_ue_s1ap_id);
    }
}

static void a_reset_is_always_acknowledged_and_releases_only_that_enb(void **state)
{
    struct link *spared = attach(phone_new());
    enb = enb_ready();
    send_reset(NULL, 0);
    attach(phone);
    send_reset(NULL, 0);
    assert_int_equal(downlink_teid(phone->imsi, EBI_FIRST), 0);
    assert_tunnels(spared, spared->erabs);
    resume(phone);
}

static void a_partial_reset_returns_its_ids_in_order_known_or_not(void **state)
{
    struct link *foreign = attach(phone_new());
    enb = enb_ready();
    struct link *by_mme_id = attach(phone);
    struct link *by_enb_id = attach(phone_new());
    struct link *spared = attach(phone_new());
    const struct s1ap_connection items[] = {
        {true, true, 0xdead, 77},
        {false, true, 0, by_enb_id->enb_ue_id},
        {true, true, foreign->mme_ue_id, foreign->enb_ue_id},
        {false, true, 0, foreign->enb_ue_id},
        {true, false, by_mme_id->mme_ue_id, 0},
    };
    send_reset(items, ARRAY_SIZE(items));
    assert_int_equal(in_use(TABLE_CONNECTIONS), 2);
    go_idle(spared);
    go_idle(foreign);
}

static void the_operator_resets_an_enb(void **state)
{
    attach(phone);
    assert_int_equal(front_reset_enb(sim.front, enb->id.id), 1);
    settle();
    assert_int_equal(expect_from_mme(enb, S1AP_RESET)->connections.count, 0);
    s1ap_init(&message, S1AP_RESET_ACKNOWLEDGE);
    send_s1ap(enb, &message);
    assert_int_equal(in_use(TABLE_CONNECTIONS), 0);
    resume(phone);
}

static void update_area(struct enb *updated, uint16_t tac, enum s1ap_type answer)
{
    updated->tai.tac = tac;
    struct s1ap_message *update = s1_setup_request(updated);
    update->type = S1AP_ENB_CONFIGURATION_UPDATE;
    send_s1ap(updated, update);
    expect_from_mme(updated, answer);
}

static void a_configuration_update_is_answered_and_paging_follows_it_at_once(void **state)
{
    sim.config.tai_ranges[0].last_tac = 40;
    struct enb *other = enb_in(30);
    go_idle(attach(phone));
    update_area(other, 2, S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    update_area(other, 99, S1AP_ENB_CONFIGURATION_UPDATE_FAILURE);
    update_area(enb, 30, S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    report_downlink(phone);
    expect_paging(other, phone);
}

static void a_new_capacity_reaches_present_and_future_enbs(void **state)
{
    assert_int_equal(front_set_capacity(sim.front, 7), 1);
    assert_int_equal(expect_from_mme(enb, S1AP_MME_CONFIGURATION_UPDATE)->relative_capacity, 7);
    s1ap_init(&message, S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE);
    send_s1ap(enb, &message);
    send_s1ap(enb, s1_setup_request(enb));
    assert_int_equal(expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE)->relative_capacity, 7);
}

static void a_configuration_transfer_is_relayed_to_its_target(void **state)
{
    /* From eNB 0x100 to eNB 0x101, both in TAC 1: a request for its X2 address. */
    const char *hex = "0099f9070000101099f90700010099f9070000100099f907000100";
    s1ap_init(&message, S1AP_ENB_CONFIGURATION_TRANSFER);
    S1AP_SET(&message, son_transfer, (struct s1ap_son_transfer){from_hex(hex)});
    send_s1ap(enb, &message);
    expect_silence();
    struct enb *target = enb_ready();
    send_s1ap(enb, &message);
    struct span relayed =
        expect_from_mme(target, S1AP_MME_CONFIGURATION_TRANSFER)->son_transfer.container;
    assert_hex_equal(relayed.data, relayed.len, hex);
}

static void a_refused_setup_logs_the_offered_and_the_configured_area(void **state)
{
    enb->tai.tac = 26;
    send_s1ap(enb, s1_setup_request(enb));
    expect_from_mme(enb, S1AP_S1_SETUP_FAILURE);
    assert_non_null(strstr(sim.log, "TAC 26 (0x1a); our first is PLMN 999/70, TAC 1 (0x1)"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SIM_TEST(a_reset_is_always_acknowledged_and_releases_only_that_enb),
        SIM_TEST(a_partial_reset_returns_its_ids_in_order_known_or_not),
        SIM_TEST(the_operator_resets_an_enb),
        SIM_TEST(a_configuration_update_is_answered_and_paging_follows_it_at_once),
        SIM_TEST(a_new_capacity_reaches_present_and_future_enbs),
        SIM_TEST(a_configuration_transfer_is_relayed_to_its_target),
        SIM_TEST(a_refused_setup_logs_the_offered_and_the_configured_area),
    };
    return SIM_RUN(tests);
}
