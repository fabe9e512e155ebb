#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "drivers/hss/sqn_file.h"
#include "drivers/hss/sqn_leases.h"
#include "lib/base/hash.h"
#include "tests/unit/hss/rig.h"

#define SQN(seq) ((uint64_t)(seq) << SQN_IND_BITS)
#define SEQ(sqn) ((sqn) >> SQN_IND_BITS)
#define FAR_AHEAD SQN(5000000)

/* A USIM takes a higher SEQ, if it is not far higher. */
static void assert_follows(uint64_t sqn, uint64_t *previous)
{
    assert_in_range(SEQ(sqn), SEQ(*previous) + 1, SEQ(*previous) + 4 * SQN_LEASE_LEN);
    *previous = sqn;
}

static const char *sibling(const char *suffix)
{
    static char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s%s", rig.config.sqn_path, suffix);
    return path;
}

/* While the test holds this, the HSS cannot write. */
static int lock_sqn_file(void)
{
    int fd = open(sibling(".lock"), O_RDWR);
    assert_int_equal(flock(fd, LOCK_EX), 0);
    return fd;
}

static void numbers_start_above_the_row_and_ind_goes_round(void **state)
{
    write_subscribers(ROW(IMSI_A, "000000001234") ROW(IMSI_B, "ff9bb4d0b607"));
    restart();
    assert_int_equal(next_sqn(IMSI_A), SQN(0x92) | 0x12);
    assert_int_equal(next_sqn(IMSI_A), SQN(0x93) | 0x13);
    assert_int_equal(SEQ(next_sqn(IMSI_B)), SEQ(0xff9bb4d0b607) + 1);
}

static void numbers_rise_gently_across_leases_and_restarts(void **state)
{
    add_range(RANGE_FIRST, 100);
    uint64_t row = 0;
    uint64_t member = 0;
    for (unsigned run = 0; run < 4; run++) {
        restart();
        for (unsigned i = 0; i < (run % 2 ? 3 * SQN_LEASE_LEN : 1); i++) {
            assert_follows(next_sqn(IMSI_A), &row);
            assert_follows(next_sqn(RANGE_FIRST), &member);
        }
    }
}

static void a_resync_moves_one_subscriber_for_good(void **state)
{
    add_range(RANGE_FIRST, 100);
    restart();
    uint64_t sqn = FAR_AHEAD | 31;
    uint64_t neighbour = 0;
    assert_follows(sqn_for(resync_request(imsi(RANGE_FIRST), sqn)), &sqn);
    restart();
    assert_follows(next_sqn(RANGE_FIRST), &sqn);
    assert_follows(next_sqn("999700000000002"), &neighbour);
}

static void a_resync_never_goes_back(void **state)
{
    restart();
    struct hss_message replayed = resync_request(imsi(IMSI_A), SQN(100));
    uint64_t sqn = sqn_for(replayed);
    assert_int_equal(SEQ(sqn), 101);
    assert_follows(sqn_for(replayed), &sqn);
    assert_follows(sqn_for(resync_request(imsi(IMSI_A), 0)), &sqn);
    assert_int_equal(hss_counter("resynchronisations"), 3);
}

static void a_forged_auts_changes_nothing(void **state)
{
    restart();
    struct hss_message request = resync_request(imsi(IMSI_A), FAR_AHEAD);
    request.auts[13] ^= 1;
    assert_int_equal(ask(request).result, HSS_UNAVAILABLE);
    assert_int_equal(hss_counter("bad_auts"), 1);
    assert_int_equal(SEQ(next_sqn(IMSI_A)), 1);
}

static void numbers_end_rather_than_wrap(void **state)
{
    restart();
    assert_int_equal(ask(resync_request(imsi(IMSI_B), AKA_SQN_MAX)).result, HSS_UNAVAILABLE);
    assert_int_equal(SEQ(next_sqn(IMSI_B)), 1);

    assert_int_equal(sqn_for(resync_request(imsi(IMSI_A), SQN(SEQ_LIMIT - 2))), AKA_SQN_MAX);
    assert_int_equal(ask(vector_request(imsi(IMSI_A))).result, HSS_UNAVAILABLE);
    restart();
    assert_int_equal(ask(vector_request(imsi(IMSI_A))).result, HSS_UNAVAILABLE);
}

static void editing_removing_or_moving_a_row_reuses_nothing(void **state)
{
    write_subscribers(ROW(IMSI_A, "000100000000"));
    restart();
    uint64_t sqn = next_sqn(IMSI_A);
    write_subscribers("");
    restart();
    restart();
    write_subscribers(ROW(IMSI_A, "000000000000"));
    restart();
    assert_follows(next_sqn(IMSI_A), &sqn);
    write_subscribers("");
    add_range("001010000000000", 10);
    restart();
    assert_follows(next_sqn(IMSI_A), &sqn);
}

static void a_stalled_disk_holds_up_only_those_who_need_it(void **state)
{
    add_range(RANGE_FIRST, SQN_RENEWALS_MAX + 1);
    restart();
    int lock = lock_sqn_file();
    for (unsigned i = 0; i < SQN_RENEWALS_MAX; i++) {
        submit(resync_request(imsi(RANGE_FIRST) + i, FAR_AHEAD));
        if (i % 16 == 0)
            next_sqn(IMSI_A);
    }
    struct hss_message one_too_many =
        resync_request(imsi(RANGE_FIRST) + SQN_RENEWALS_MAX, FAR_AHEAD);
    assert_int_equal(ask(one_too_many).result, HSS_UNAVAILABLE);
    assert_int_equal(hss_counter("sqn_waits"), SQN_RENEWALS_MAX);

    close(lock);
    for (unsigned i = 0; i < SQN_RENEWALS_MAX; i++) {
        struct answer answer = next_answer();
        assert_int_equal(answer.token, imsi(RANGE_FIRST) + i);
        assert_int_equal(SEQ(sqn_of(&answer)), SEQ(FAR_AHEAD) + 1);
    }
}

static void a_burst_for_one_subscriber_outlasts_its_lease(void **state)
{
    restart();
    for (unsigned i = 0; i < HSS_QUEUE_LEN; i++)
        submit(vector_request(imsi(IMSI_A)));
    uint64_t sqn = 0;
    for (unsigned i = 0; i < HSS_QUEUE_LEN; i++) {
        struct answer answer = next_answer();
        assert_follows(sqn_of(&answer), &sqn);
    }
}

static void a_failed_write_refuses_until_the_file_is_back(void **state)
{
    restart();
    assert_int_equal(unlink(rig.config.sqn_path), 0);
    assert_int_equal(mkdir(rig.config.sqn_path, 0700), 0);
    assert_int_equal(ask(resync_request(imsi(IMSI_A), FAR_AHEAD)).result, HSS_UNAVAILABLE);
    assert_int_equal(hss_counter("sqn_write_failures"), 1);
    uint64_t phone_b = next_sqn(IMSI_B);

    assert_int_equal(rmdir(rig.config.sqn_path), 0);
    assert_true(sqn_for(resync_request(imsi(IMSI_A), FAR_AHEAD)) > FAR_AHEAD);
    restart();
    assert_follows(next_sqn(IMSI_B), &phone_b);
}

/* Authenticates IMSI_A for ever, and reports each SQN. */
static pid_t start_child(int *reports)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        close(ends[0]);
        restart();
        for (uint64_t sqn = next_sqn(IMSI_A); write(ends[1], &sqn, sizeof sqn) > 0;)
            sqn = next_sqn(IMSI_A);
        _exit(1);
    }
    close(ends[1]);
    *reports = ends[0];
    return child;
}

static void kill_9_at_any_moment_reuses_nothing(void **state)
{
    uint64_t previous = 0;
    for (unsigned round = 0; round < 12; round++) {
        int reports;
        pid_t child = start_child(&reports);
        unsigned count = 0;
        for (uint64_t sqn; read(reports, &sqn, sizeof sqn) == sizeof sqn;) {
            assert_follows(sqn, &previous);
            if (count++ == round * SQN_LEASE_LEN / 4)
                kill(child, SIGKILL);
        }
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        close(reports);
    }
}

static void several_mmes_share_a_file_and_no_number(void **state)
{
    static bool used[64 * SQN_LEASE_LEN];
    struct embedded_hss *mmes[3];
    for (size_t i = 0; i < ARRAY_SIZE(mmes); i++)
        assert_non_null(mmes[i] = embedded_hss_open(&rig.config, 1, &rig.error));
    for (size_t i = 0; i < 9 * SQN_LEASE_LEN; i++) {
        struct embedded_hss **mme = &mmes[i % ARRAY_SIZE(mmes)];
        if (i == 4 * SQN_LEASE_LEN) {
            embedded_hss_close(*mme);
            assert_non_null(*mme = embedded_hss_open(&rig.config, 1, &rig.error));
        }
        rig.hss = *mme;
        uint64_t seq = SEQ(next_sqn(IMSI_A));
        assert_true(seq < ARRAY_SIZE(used) && !used[seq]);
        used[seq] = true;
    }
    rig.hss = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(mmes); i++)
        embedded_hss_close(mmes[i]);
}

static void the_file_is_compacted_while_in_use(void **state)
{
    struct sqn_file *file = sqn_file_create(rig.config.sqn_path);
    for (uint64_t ceiling = 1; ceiling <= 20001; ceiling++) {
        if (ceiling % 5000 == 1)
            assert_true(sqn_file_begin(file, &rig.error));
        sqn_file_raise(file, imsi(IMSI_A), ceiling);
        if (ceiling % 5000 == 0 || ceiling == 20001)
            assert_true(sqn_file_commit(file, &rig.error));
    }
    sqn_file_destroy(file);
    uint8_t bytes[256];
    assert_true(read_bytes(rig.config.sqn_path, bytes, sizeof bytes) < sizeof bytes);
    restart();
    assert_int_equal(SEQ(next_sqn(IMSI_A)), 20001);
}

/* The fixture ends in five bytes of an entry that a crash cut short. */
#define FIXTURE_LEN (28 + 5 * 16 + 5)

static void format_1_opens_despite_a_torn_tail(void **state)
{
    uint8_t bytes[FIXTURE_LEN];
    write_bytes(rig.config.sqn_path, bytes, read_bytes(SQN_FIXTURE, bytes, sizeof bytes));
    add_range(RANGE_FIRST, 10);
    restart();
    assert_int_equal(SEQ(next_sqn(IMSI_A)), 71024);
    assert_int_equal(SEQ(next_sqn(IMSI_B)), 2049);
    assert_int_equal(SEQ(next_sqn(RANGE_FIRST)), 2049);
    assert_int_equal(SEQ(next_sqn("999700000000002")), 900000);
}

static void any_changed_or_missing_byte_is_an_error(void **state)
{
    uint8_t bytes[FIXTURE_LEN];
    size_t len = read_bytes(SQN_FIXTURE, bytes, sizeof bytes) - 5;
    for (size_t i = 0; i < len; i++) {
        write_bytes(rig.config.sqn_path, bytes, i);
        assert_open_fails("damaged");
        bytes[i] ^= 0x10;
        write_bytes(rig.config.sqn_path, bytes, len);
        assert_open_fails("damaged");
        bytes[i] ^= 0x10;
    }
    store_be32(bytes + 8, 2);
    store_be32(bytes + 24, crc32c(0, bytes, 24));
    write_bytes(rig.config.sqn_path, bytes, len);
    assert_open_fails("has format 2");
}

static void an_unwritable_path_is_an_error(void **state)
{
    memcpy(rig.config.sqn_path, sibling("/missing/sqn"), PATH_MAX);
    assert_open_fails("missing/sqn: cannot lock the SQN file: No such file or directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(numbers_start_above_the_row_and_ind_goes_round),
        rig_test(numbers_rise_gently_across_leases_and_restarts),
        rig_test(a_resync_moves_one_subscriber_for_good),
        rig_test(a_resync_never_goes_back),
        rig_test(a_forged_auts_changes_nothing),
        rig_test(numbers_end_rather_than_wrap),
        rig_test(editing_removing_or_moving_a_row_reuses_nothing),
        rig_test(a_stalled_disk_holds_up_only_those_who_need_it),
        rig_test(a_burst_for_one_subscriber_outlasts_its_lease),
        rig_test(a_failed_write_refuses_until_the_file_is_back),
        rig_test(kill_9_at_any_moment_reuses_nothing),
        rig_test(several_mmes_share_a_file_and_no_number),
        rig_test(the_file_is_compacted_while_in_use),
        rig_test(format_1_opens_despite_a_torn_tail),
        rig_test(any_changed_or_missing_byte_is_an_error),
        rig_test(an_unwritable_path_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
