#include "tests/unit/hss/rig.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/counter_query.h"

#define POLL_PAUSE_US 500
#define MAX_POLLS 120000

struct rig rig;

static char folder[sizeof "/tmp/fastmme-hss-XXXXXX"];
static const struct plmn serving_plmn = {{0x99, 0xf9, 0x07}};

int rig_setup(void **state)
{
    snprintf(folder, sizeof folder, "/tmp/fastmme-hss-XXXXXX");
    assert_non_null(mkdtemp(folder));
    rig = (struct rig){.config = {.apn_count = 2, .ambr = {50000000, 100000000}}};
    snprintf(rig.config.subscribers_path, PATH_MAX, "%s/user_db.csv", folder);
    snprintf(rig.config.sqn_path, PATH_MAX, "%s/sqn", folder);
    apn_parse("internet", &rig.config.apns[0]);
    apn_parse("ims", &rig.config.apns[1]);
    write_subscribers(ROW(IMSI_A, "000000000000") ROW(IMSI_B, "000000000000"));

    rig.crypto = crypto_create((uint8_t[CRYPTO_SEED_LEN]){1});
    memcpy(rig.usim.k, from_hex(K).data, KEY128_LEN);
    memcpy(rig.usim.opc, from_hex(OPC).data, KEY128_LEN);
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return remove(path);
}

int rig_teardown(void **state)
{
    embedded_hss_close(rig.hss);
    crypto_destroy(rig.crypto);
    return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

imsi_t imsi(const char *text)
{
    return digits_parse(text, strlen(text));
}

void write_bytes(const char *path, const void *data, size_t len)
{
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(data, 1, len, file), len);
    assert_int_equal(fclose(file), 0);
}

size_t read_bytes(const char *path, void *data, size_t size)
{
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t len = fread(data, 1, size, file);
    fclose(file);
    return len;
}

void write_subscribers(const char *text)
{
    write_bytes(rig.config.subscribers_path, text, strlen(text));
}

struct subscriber_range *add_range(const char *first, uint32_t count)
{
    struct subscriber_range *range = &rig.config.ranges[rig.config.range_count++];
    *range = (struct subscriber_range){.first = imsi(first), .count = count, .qci = 8};
    memcpy(range->k, from_hex(K).data, KEY128_LEN);
    memcpy(range->op, from_hex(OP).data, KEY128_LEN);
    return range;
}

static void reopen(void)
{
    embedded_hss_close(rig.hss);
    rig.hss = embedded_hss_open(&rig.config, 2, &rig.error);
}

void restart(void)
{
    reopen();
    if (!rig.hss)
        fail_msg("%s", rig.error.text);
}

void assert_open_fails(const char *message_part)
{
    reopen();
    assert_null(rig.hss);
    if (!strstr(rig.error.text, message_part))
        fail_msg("\"%s\" is not in \"%s\"", message_part, rig.error.text);
}

uint64_t hss_counter(const char *name)
{
    struct counter_query query = {name};
    embedded_hss_counters(rig.hss, query_counter, &query);
    assert_true(query.found);
    return query.value;
}

struct hss_message vector_request(imsi_t subscriber)
{
    return (struct hss_message){.token = subscriber,
                                .imsi = subscriber,
                                .procedure = HSS_AUTHENTICATION_INFO,
                                .visited_plmn = serving_plmn};
}

struct hss_message resync_request(imsi_t subscriber, uint64_t sqn_ms)
{
    struct hss_message request = vector_request(subscriber);
    request.resynchronise = true;
    crypto_random(rig.crypto, request.rand, sizeof request.rand);
    aka_make_auts(rig.crypto, &rig.usim, request.rand, sqn_ms, request.auts);
    return request;
}

void submit(struct hss_message request)
{
    struct hss_channel *channel = embedded_hss_channel(rig.hss, 0);
    assert_true(channel->submit(channel, &request));
}

static void keep_answer(void *context, const struct hss_message *answer)
{
    struct answer *kept = context;
    assert_true(answer->is_answer);
    *kept = (struct answer){answer->token, answer->imsi, answer->procedure, answer->result};
    if (answer->vector)
        kept->vector = *answer->vector;
    if (answer->subscription)
        kept->subscription = *answer->subscription;
}

struct answer next_answer(void)
{
    struct hss_channel *channel = embedded_hss_channel(rig.hss, 0);
    struct answer answer;
    for (unsigned polls = 0; channel->poll(channel, 1, keep_answer, &answer) == 0; polls++) {
        assert_true(polls < MAX_POLLS);
        usleep(POLL_PAUSE_US);
    }
    return answer;
}

struct answer ask(struct hss_message request)
{
    submit(request);
    struct answer answer = next_answer();
    assert_int_equal(answer.token, request.token);
    assert_int_equal(answer.imsi, request.imsi);
    assert_int_equal(answer.procedure, request.procedure);
    return answer;
}

uint64_t sqn_of(const struct answer *answer)
{
    const struct eps_vector *vector = &answer->vector;
    struct aka_response response;
    assert_int_equal(answer->result, HSS_SUCCESS);
    assert_int_equal(
        aka_verify_autn(rig.crypto, &rig.usim, vector->rand, vector->autn, serving_plmn, &response),
        AKA_OK);
    assert_memory_equal(response.res, vector->xres, vector->xres_len);
    assert_memory_equal(response.kasme, vector->kasme, sizeof vector->kasme);
    return response.sqn;
}

uint64_t sqn_for(struct hss_message request)
{
    struct answer answer = ask(request);
    return sqn_of(&answer);
}

uint64_t next_sqn(const char *subscriber)
{
    return sqn_for(vector_request(imsi(subscriber)));
}
