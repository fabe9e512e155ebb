/* Options, saved state and the generator's small containers. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/load/backlog.h"
#include "bench/load/state_file.h"
#include "lib/base/hash.h"
#include "tests/unit/load/scripted_mme.h"

static char path[] = "/tmp/fastmme-load-test-XXXXXX";
static struct error error;

static void assert_address(const struct ip_addr *addr, const char *expected)
{
    char text[IP_TEXT_SIZE];
    assert_string_equal(ip_format(addr, text), expected);
}

static void the_targets_port_is_udps_only_on_udp(void **state)
{
    assert_address(&mme.options.target.addr, "127.0.0.2");
    assert_int_equal(mme.options.target.port, 36412);
    mme_start("--target", "[::1]:5000");
    assert_address(&mme.options.target.addr, "::1");
    assert_int_equal(mme.options.target.port, 5000);
    mme_start("--target=127.0.0.9:5000", "--transport=udp");
    assert_int_equal(mme.options.target.port, 36412);
    assert_int_equal(mme.options.transport.udp_port, 5000);
    mme_start("--transport", "udp");
    assert_int_equal(mme.options.transport.udp_port, 9899);
}

static void a_dpdk_port_takes_an_address_beside_the_target(void **state)
{
    mme_start("--transport", "dpdk", "--target", "192.0.2.1", "--", "--no-huge");
    assert_address(&mme.options.transport.local[0].addr, "192.0.2.2");
    assert_int_equal(mme.options.eal_argc, 1);
    mme_start("--transport", "dpdk", "--target", "192.0.2.254");
    assert_address(&mme.options.transport.local[0].addr, "192.0.2.253");
}

static void algorithms_are_named_by_number_or_in_full(void **state)
{
    mme_start("--eea", "EEA0,eea3", "--eia", "2");
    assert_int_equal(mme.options.ran.phone.eea, 0x90);
    assert_int_equal(mme.options.ran.phone.eia, 0x20);
}

static void tacs_come_as_lists_and_ranges(void **state)
{
    mme_start("--tac", "9,0x10-18,1");
    assert_int_equal(mme.options.ran.tac_count, 5);
    assert_memory_equal(mme.options.ran.tacs, ((uint16_t[]){9, 16, 17, 18, 1}), 10);
}

static void save_an_idle_phone(void)
{
    attach_and_go_idle(0);
    unlink(path);
    assert_true(state_file_save(path, mme.ran, &error));
}

/* The MME remembers; the phones are new. */
static bool reload(bool registered)
{
    struct ran *old = mme.ran;
    mme.ran = ran_create(&mme.options.ran, &old->uplink, mme.crypto);
    mme.ran->enbs[0] = old->enbs[0];
    ran_destroy(old);
    return state_file_load(path, mme.ran, registered, &error);
}

static void a_saved_phone_gets_service_with_no_attach(void **state)
{
    save_an_idle_phone();
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);

    assert_true(reload(true));
    assert_int_equal(mme.ran->phones[0].sqn, mme.sqn);
    assert_false(ran_has_use_for(mme.ran, 0, PROCEDURE_ATTACH));
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    compose_context_setup((struct span){0});
    assert_true(send_s1ap().finished);
}

static void a_saved_phone_remembers_what_must_not_be_repeated(void **state)
{
    save_an_idle_phone();
    assert_true(reload(true));
    begin(0, PROCEDURE_SERVICE, NAS_SERVICE_REQUEST);
    mme.security.next_count[LINK_DOWNLINK]--;
    compose_nas(NAS_EMM_INFORMATION);
    assert_int_equal(send_nas(NAS_HEADER_CIPHERED).failure, FAILURE_REPEATED_COUNT);
    mme.kenb_count = 0;
    compose_context_setup((struct span){0});
    assert_int_equal(send_s1ap().failure, FAILURE_REPEATED_KENB);
    expect_s1ap(S1AP_INITIAL_CONTEXT_SETUP_FAILURE);

    begin(1, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    authenticate();
    secure();
    mme.address--;
    assert_int_equal(accept_attach().failure, FAILURE_DUPLICATE_ADDRESS);
}

static void a_saved_phone_attaches_by_its_guti(void **state)
{
    save_an_idle_phone();
    assert_true(reload(false));
    begin(0, PROCEDURE_ATTACH, NAS_ATTACH_REQUEST);
    struct nas_identity identity;
    assert_true(nas_eps_identity_decode(mme.nas.eps_identity, &identity));
    assert_int_equal(identity.guti.m_tmsi, mme.guti.m_tmsi);
}

static void a_smaller_run_keeps_the_other_saved_phones(void **state)
{
    attach(5);
    save_an_idle_phone();
    mme.options.ran.phones = 2;
    assert_true(reload(true));
    assert_true(state_file_save(path, mme.ran, &error));
    mme.options.ran.phones = 20;
    assert_true(reload(true));
    assert_true(phone_registered(&mme.ran->phones[5]));
    assert_false(phone_registered(&mme.ran->phones[19]));
}

static void a_file_of_other_phones_or_a_damaged_one_is_refused(void **state)
{
    save_an_idle_phone();
    mme.options.ran.first_imsi++;
    assert_false(reload(true));
    assert_non_null(strstr(error.text, "--first-imsi 999700000000001"));
    mme.options.ran.first_imsi--;
    assert_int_equal(truncate(path, 200), 0);
    assert_false(reload(true));
    assert_non_null(strstr(error.text, "damaged at phone 2"));
}

static size_t read_file(const char *name, uint8_t *bytes, size_t size)
{
    FILE *file = fopen(name, "rb");
    assert_non_null(file);
    size_t len = fread(bytes, 1, size, file);
    fclose(file);
    return len;
}

/* Eight phones after a mix with a second APN. */
static void a_file_of_format_2_is_read_and_written_back_unchanged(void **state)
{
    mme_start("--enbs", "2", "--second-apn", "ims");
    uint8_t fixture[2048], saved[2048];
    size_t len = read_file(STATE_FIXTURE, fixture, sizeof fixture);
    FILE *copy = fopen(path, "wb");
    assert_true(copy && fwrite(fixture, len, 1, copy) == 1 && fclose(copy) == 0);
    assert_true(reload(true));

    const struct phone *phone = &mme.ran->phones[7];
    assert_true(phone_registered(phone) && phone_in_listed_area(phone) && phone->pageable);
    assert_int_equal(phone->guti.m_tmsi, 0xc5869365);
    assert_int_equal(phone->pdns[1].address, 0x0a410009);
    assert_int_equal(phone->security.next_count[LINK_UPLINK], 25);
    assert_int_equal(phone_next_bearer_change(&mme.ran->phones[3]), PROCEDURE_BEARER_MODIFY);
    assert_int_equal(mme.ran->ues[3].serving.enb, 1);

    assert_true(state_file_save(path, mme.ran, &error));
    assert_int_equal(read_file(path, saved, sizeof saved), len);
    assert_memory_equal(saved, fixture, len);
}

static void claims_agree_with_a_plain_array_under_churn(void **state)
{
    bool taken[64] = {0};
    struct claims claims;
    assert_true(claims_init(&claims, ARRAY_SIZE(taken)));
    for (uint64_t i = 0; i < 100000; i++) {
        uint64_t key = mix64(i) % ARRAY_SIZE(taken);
        bool take = mix64(~i) % 4;
        if (take)
            assert_int_equal(claims_take(&claims, key + 1, ~key), !taken[key]);
        else
            claims_drop(&claims, key + 1);
        taken[key] = take;
        assert_int_equal(claims_owner(&claims, key + 1), take ? ~key : 0);
    }
    claims_free(&claims);
}

static void a_backlog_keeps_order_as_it_grows_and_drains(void **state)
{
    struct backlog backlog = {0};
    uint8_t bytes[300];
    for (uint16_t pushed = 0, popped = 0; popped < 5000;) {
        if (pushed < 5000 && (pushed == popped || mix64(pushed * 7 + popped) % 5 < 3)) {
            memset(bytes, pushed, sizeof bytes);
            assert_true(backlog_push(&backlog, pushed, (struct span){bytes, 1 + pushed % 300}));
            pushed++;
            continue;
        }
        uint16_t stream;
        struct span message = backlog_peek(&backlog, &stream);
        assert_int_equal(stream, popped);
        assert_int_equal(message.len, 1 + popped % 300);
        assert_int_equal(message.data[message.len - 1], popped++ % 256);
        backlog_pop(&backlog);
    }
    assert_true(backlog_empty(&backlog));
    assert_false(backlog_push(&backlog, 0, (struct span){bytes, BACKLOG_MAX_BYTES}));
    backlog_free(&backlog);
}

static void waiters_leave_in_order_of_time(void **state)
{
    struct wait_queue queue;
    assert_true(wait_queue_init(&queue, 1000));
    for (uint32_t phone = 0; phone < 1000; phone++)
        wait_queue_push(&queue, (struct waiter){mix64(phone), phone});
    for (uint64_t previous = 0; queue.count;) {
        uint64_t next = wait_queue_next_ns(&queue);
        assert_true(next >= previous && next == mix64(wait_queue_pop(&queue)));
        previous = next;
    }
    wait_queue_free(&queue);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MME_TEST(the_targets_port_is_udps_only_on_udp),
        MME_TEST(a_dpdk_port_takes_an_address_beside_the_target),
        MME_TEST(algorithms_are_named_by_number_or_in_full),
        MME_TEST(tacs_come_as_lists_and_ranges),
        MME_TEST(a_saved_phone_gets_service_with_no_attach),
        MME_TEST(a_saved_phone_remembers_what_must_not_be_repeated),
        MME_TEST(a_saved_phone_attaches_by_its_guti),
        MME_TEST(a_smaller_run_keeps_the_other_saved_phones),
        MME_TEST(a_file_of_other_phones_or_a_damaged_one_is_refused),
        MME_TEST(a_file_of_format_2_is_read_and_written_back_unchanged),
        MME_TEST(claims_agree_with_a_plain_array_under_churn),
        MME_TEST(a_backlog_keeps_order_as_it_grows_and_drains),
        MME_TEST(waiters_leave_in_order_of_time),
    };
    close(mkstemp(path));
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    return failed;
}
