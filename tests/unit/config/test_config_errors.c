/* Files that are refused, and what the operator is told. */
#include <stdio.h>

#include "tests/unit/config/fixture.h"

#define K "465b5ce8b199b49faa5f0a2ee238a6bc"
#define RANGE "first_imsi: 999700000000001, count: 10"
#define KEYS "k: " K ", opc: " K
#define TEN "0123456789"

struct refusal {
    struct parts parts;
    const char *message;
};

static void assert_refused(const struct refusal *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (load_parts(cases[i].parts))
            fail_msg("loaded, but expected '%s'", cases[i].message);
        assert_contains(error.text, in_folder("mme.yaml:"));
        assert_contains(error.text, cases[i].message);
    }
}

static void wrong_servers_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.s1ap = ""}, ":2: mme.s1ap is missing"},
        {{.s1ap = "{servers: 1}"}, ":2: mme.s1ap.server is missing"},
        {{.s1ap = "{server: []}"}, ":2: mme.s1ap.server is empty"},
        {{.s1ap = "{server: [127.0.0.2]}"}, "must be written as '- address: 127.0.0.2'"},
        {{.s1ap = "{server: {port: 1}}"}, "needs 'address' or 'dev'"},
        {{.s1ap = "{server: {address: []}}"}, "needs 'address' or 'dev'"},
        {{.s1ap = "{server: {address: 127.0.0.256}}"}, "not '127.0.0.256'"},
        {{.s1ap = "{server: {address: '127.0.0.1:36412'}}"}, "with no port"},
        {{.s1ap = "{server: {address: ''}}"}, "server.address must be an IP address"},
        {{.s1ap = "{server: {dev: no-such-dev0}}"}, "dev must be a network interface"},
        {{.s1ap = "{server: {dev: lo, port: 65536}}"}, "from 1 to 65535, not '65536'"},
        {{.s1ap = "{server: {address: ['::1', '::2', '::3', '::4', '::5', '::6', '::7', '::8', "
                  "'::9']}}"},
         "limit of 8 addresses"},
        {{.s1ap = "{server: {dev: lo, option: {sctp: {srto_min: 9, srto_max: 8}}}}"},
         "option.sctp has srto_min above srto_max"},
        {{.s1ap = "{server: {dev: lo, option: {sctp: {spp_sackdelay: 501}}}}"}, "0 to 500"},
        {{.s1ap = "{server: {dev: lo, option: {sctp: {sinit_num_ostreams: 1}}}}"}, "2 to 65535"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void wrong_identities_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.gummei = ""}, ":3: mme.gummei is missing"},
        {{.gummei = "{" PLMN ", mme_gid: 2}"}, ":3: mme.gummei.mme_code is missing"},
        {{.gummei = "{" PLMN ", mme_gid: 65536, mme_code: 1}"}, "mme_gid must be a whole number"},
        {{.gummei = "{" PLMN ", mme_gid: 2, mme_code: 256}"}, "from 0 to 255, not '256'"},
        {{.gummei = "{" PLMN ", mme_gid: [1, 2, 3], mme_code: [1, 2, 3]}"}, "limit of 8 GUMMEIs"},
        {{.gummei = "{" PLMN ", mme_gid: [1, 2, 3, 4, 5, 6, 7, 8, 9]}"}, "limit of 8 GUMMEIs"},
        {{.tai = "{plmn_id: {mcc: 1, mnc: 01}, tac: 1}"}, ":4: mme.tai.plmn_id.mcc must be 3 dig"},
        {{.tai = "{plmn_id: {mcc: 001, mnc: 1}, tac: 1}"}, "mnc must be 2 or 3 digits"},
        {{.tai = "{plmn_id: {mcc: 001, mnc: 0x1}, tac: 1}"}, "mnc must be 2 or 3 digits"},
        {{.tai = "{plmn_id: 99970, tac: 1}"}, "plmn_id must hold keys, such as 'mcc: ...'"},
        {{.tai = "{" PLMN "}"}, "mme.tai.tac is missing"},
        {{.tai = "{" PLMN ", tac: 65536}"}, "not '65536'"},
        {{.tai = "{" PLMN ", tac: 9-8}"}, "not '9-8'"},
        {{.tai = "{" PLMN ", tac: 1-}"}, "not '1-'"},
        {{.tai = "{" PLMN ", tac: -1}"}, "not '-1'"},
        {{.tai = "{" PLMN ", tac: 00FF}"}, "hexadecimal after 0x"},
        {{.tai = "{" PLMN ", tac: &a [*a]}"}, "not a list"},
        {{.tai = "\n    - plmn_id:\n        mcc: 999\n        mnc: 70\n        mcc: 001"},
         ":8: mme.tai.plmn_id.mcc is a duplicate of the key on line 6"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void separate_tac_ranges_have_a_limit(void **state)
{
    char tai[4096];
    int len = snprintf(tai, sizeof tai, "{" PLMN ", tac: [");
    for (int i = 0; i < MME_MAX_TAI_RANGES; i++)
        len += snprintf(tai + len, sizeof tai - len, "%d, ", 2 * i);
    snprintf(tai + len, sizeof tai - len, "]}");
    assert_loads(.tai = tai);
    snprintf(tai + len, sizeof tai - len, "9999]}");
    assert_refused(&(struct refusal){{.tai = tai}, "limit of 256 separate TAC ranges"}, 1);
}

static void wrong_open5gs_values_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.security = ""}, ":5: mme.security is missing"},
        {{.security = "{integrity_order: EIA2}"}, "ciphering_order is missing"},
        {{.security = "{integrity_order: EIA0, ciphering_order: EEA0}"}, "needs EIA1, EIA2 or"},
        {{.security = "{integrity_order: EEA2}"}, "must be EIA0, EIA1, EIA2 or EIA3, not 'EEA2'"},
        {{.mme = "mme_name: mme_0"}, "mme.mme_name must be made of A-Z"},
        {{.mme = "mme_name: \"a\\0b\""}, "mme.mme_name must be text"},
        {{.mme = "network_name: {full: x" TEN TEN TEN TEN TEN TEN "abcd}"}, "at most 64 bytes"},
        {{.mme = "relative_capacity: 256"}, "from 0 to 255"},
        {{.mme = "time: {t3412: {value: 100}}"}, "such as 62 or 120, not '100'"},
        {{.mme = "time: {t3402: {value: 11161}}"}, "from 2 to 11160"},
        {{.mme = "time: {t3412: 540}"}, "t3412 must hold keys, such as 'value: ...'"},
        {{.mme = "time: {message: {duration: 0}}"}, "duration must be a whole number from 1"},
        {{.mme = "tai: 1"}, ":6: mme.tai is a duplicate of the key on line 4"},
        {{.top = "logger: {level: loud}"}, ":8: logger.level must be fatal, error,"},
        {{.top = "global: {max: {ue: 0}}"}, ":8: global.max.ue must be a whole number"},
        {{.top = "global: {parameter: {use_openair: maybe}}"}, "must be true or false"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void wrong_fastmme_values_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.fastmme = "transport: tcp"},
         ":7: fastmme.transport must be kernel, udp or dpdk, not 'tcp'"},
        {{.fastmme = "udp_port: 0"}, "udp_port must be a whole number from 1 to 65535"},
        {{.fastmme = "mtu: 575"}, "from 576 to 9000"},
        {{.fastmme = "workers: 33"}, "from 1 to 32"},
        {{.fastmme = "workers: -1"}, "not '-1'"},
        {{.fastmme = "workers: 1.5"}, "not '1.5'"},
        {{.fastmme = "workers: 18446744073709551617"}, "workers must be a whole number"},
        {{.fastmme = "workers: {a: 1}"}, "not a block of keys"},
        {{.fastmme = "io_lcore: own"}, "must be auto, shared or dedicated"},
        {{.fastmme = "spin: 2"}, "spin must be true or false"},
        {{.fastmme = "max_ues: 1M"}, "max_ues must be a whole number"},
        {{.fastmme = "max_enbs: 0"}, "max_enbs must be a whole number"},
        {{.fastmme = "control: ''"}, "control must be a file's path"},
        {{.fastmme = "sqn_file: mme.yaml"}, ":7: fastmme.sqn_file is written by the MME"},
        {{.fastmme = "subscribers: mme.sqn"}, "sqn_file is written by the MME"},
        {{.fastmme = "ambr: {uplink: 100}"}, "such as 100M"},
        {{.fastmme = "ambr: {uplink: 100MB}"}, "such as 100M"},
        {{.fastmme = "ambr: {downlink: 5T}"}, "from 1k to 4T"},
        {{.fastmme = "dpdk: {prefix_length: 33}"}, "from 0 to 32"},
        {{.fastmme = "dpdk: {gateway: router}"}, "dpdk.gateway must be an IP address"},
        {{.fastmme = "dpdk: {gateway6: 10.0.0.1}"}, "gateway6 must be an IPv6 address"},
        {{.s1ap = "{server: {address: '::'}}", .fastmme = "transport: dpdk"},
         "needs an address of its own"},
        {{.s1ap = "{server: {address: 'fd00::2'}}", .fastmme = "transport: dpdk, mtu: 1279"},
         "at least 1280 for IPv6"},
        {{.fastmme = "dpdk: {vlan: 4095}"}, "from 0 to 4094"},
        {{.fastmme = "timers: {t3450: 0}"}, "t3450 must be a number of seconds from 0.001 to 3600"},
        {{.fastmme = "timers: {t3450: 6s}"}, "not '6s'"},
        {{.fastmme = "timers: {t3450: nan}"}, "not 'nan'"},
        {{.fastmme = "timers: {t3450: 6000}"}, "not '6000'"},
        {{.fastmme = "redis_prefix: 'a{b}'"}, "without braces"},
        {{.fastmme = "redis: 'rediss://host'"}, "redis cannot use TLS"},
        {{.fastmme = "redis: 127.0.0.1"}, "must be redis://"},
        {{.fastmme = "redis: 'redis://'"}, "must be redis://"},
        {{.fastmme = "redis: 'redis://host:0'"}, "must be redis://"},
        {{.fastmme = "redis: 'redis://host/db'"}, "must be redis://"},
        {{.fastmme = "redis: 'redis://[::1'"}, "must be redis://"},
        {{.fastmme = "redis: 'unix://relative'"}, "unix:///path"},
        {{.fastmme = "redis: 'redis://:50%@host'"}, "% written as %25"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void wrong_subscriber_ranges_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.fastmme = "subscriber_ranges: {first_imsi: 9.997E+14}"}, "must be 6 to 15 digits"},
        {{.fastmme = "subscriber_ranges: {first_imsi: 999700000000001}"}, "count is missing"},
        {{.fastmme = "subscriber_ranges: {" RANGE "}"}, "subscriber_ranges.k is missing"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", k: " K "}"}, "needs opc or op"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", k: " K "0}"}, "k must be 32 hexadecimal"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", " KEYS ", op: " K "}"}, "together with opc"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", " KEYS ", amf: 800}"}, "be 4 hexadecimal"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", " KEYS ", qci: 0}"}, "from 1 to 254"},
        {{.fastmme = "subscriber_ranges: {" RANGE ", " KEYS ", algorithm: tuak}"}, "milenage or"},
        {{.fastmme = "subscriber_ranges: {first_imsi: 999991, count: 10, " KEYS "}"},
         "runs past the last IMSI of 6 digits"},
        {{.fastmme = "subscriber_ranges: [{" RANGE ", " KEYS "},"
                     " {first_imsi: 999700000000010, count: 1, " KEYS "}]"},
         "overlaps the range from 999700000000001"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void wrong_apns_are_refused(void **state)
{
    static const struct refusal cases[] = {
        {{.fastmme = "gateway: {s1u_address: 10.1}"}, "s1u_address must be an IP address"},
        {{.fastmme = "gateway: {apns: {mtu: 1400}}"}, "apns.name is missing"},
        {{.fastmme = "gateway: {apns: {name: a..b}}"}, "name must be up to 63 letters"},
        {{.fastmme = "gateway: {apns: {name: a, pool: 10.0.0.0}}"}, "must be an IPv4 subnet"},
        {{.fastmme = "gateway: {apns: {name: a, pool: 10.0.0.0/31}}"}, "from /8 to /30"},
        {{.fastmme = "gateway: {apns: {name: a, pool: 'fd00::/16'}}"}, "must be an IPv4 subnet"},
        {{.fastmme = "gateway: {apns: {name: a, pool: 10.45.1.0/16}}"}, "subnet, 10.45.0.0/16"},
        {{.fastmme = "gateway: {apns: {name: a, dns: ['::1', '::2', '::3', '::4', '::5']}}"},
         "of 4 servers"},
        {{.fastmme = "gateway: {apns: {name: a, pool6: 'fd00::/64'}}"}, "from /16 to /63"},
        {{.fastmme = "gateway: {apns: [{name: a}, {name: b, pool6: 'fd00:64:1::/48'}]}"},
         "pool6 overlaps the pool of a"},
        {{.fastmme = "gateway: {tun: a/b}"}, "tun must be an interface's name"},
        {{.fastmme = "gateway: {apns: {name: a, mtu: 1}}"}, "from 576 to 9000"},
        {{.fastmme = "gateway: {apns: [{name: a}, {name: A}]}"}, "lists A twice"},
        {{.fastmme = "gateway: {apns: [{name: a}, {name: b, pool: 10.65.0.0/16}]}"},
         "apns.pool overlaps the pool of a"},
    };
    assert_refused(cases, ARRAY_SIZE(cases));
}

static void keys_and_passwords_are_never_echoed(void **state)
{
    static const char *const mistakes[] = {
        "subscriber_ranges: {" RANGE ", k: 465b5ce8}",
        "subscriber_ranges: {" RANGE ", k " K "}",
        "subscriber_ranges: {" RANGE ", k, " K "}",
        "subscriber_ranges: {" RANGE " " K "}",
        "subscriber_ranges: {" RANGE ", " KEYS ", qci: 465b5ce8 b199b49f aa5f0a2e e238a6bc}",
        "subscriber_ranges: [" K "]",
        "redis: 'redis://465b5ce8@host'",
        "redis: 'redis://:465b5ce8@host:port'",
        "redis: 'redis://:465b5ce8'",
        "'redis:redis://:465b5ce8@host'",
        "workers: 'redis://:465b5ce8@host'",
    };
    for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++) {
        load_parts((struct parts){.fastmme = mistakes[i]});
        assert_true(error.text[0] || warnings[0]);
        assert_null(strstr(error.text, "465b"));
        assert_null(strstr(warnings, "465b"));
    }
}

static void files_that_are_not_a_configuration_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"", ":1: the file has no 'mme:' section"},
        {"ue1,mil,001010123456780\n", ":1: the file has no 'mme:' section"},
        {"amf: {}\n", ":1: mme is missing"},
        {"mme:\n  time:\n\ttai: 1\n", ":3: YAML is indented with spaces"},
        {"mme:\n  tai: [1\n  security: 2\n", ":3: invalid YAML"},
        {"mme:\n  tai: *nothing\n", ":2: invalid YAML: found undefined alias"},
        {"mme:\n  mme_name: caf\xe9 au lait\n",
         ":2: invalid trailing UTF-8 octet; save the file as"},
        {"mme: 1\n---\nfastmme: {}\n", ":3: a second YAML document"},
        {"mme: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", ":1: nested more than 32 levels"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_false(load_text(cases[i][0]));
        assert_contains(error.text, cases[i][1]);
    }
    assert_false(config_load(in_folder("absent.yaml"), &config, &error));
    assert_contains(error.text, in_folder("absent.yaml"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wrong_servers_are_refused),
        cmocka_unit_test(wrong_identities_are_refused),
        cmocka_unit_test(separate_tac_ranges_have_a_limit),
        cmocka_unit_test(wrong_open5gs_values_are_refused),
        cmocka_unit_test(wrong_fastmme_values_are_refused),
        cmocka_unit_test(wrong_subscriber_ranges_are_refused),
        cmocka_unit_test(wrong_apns_are_refused),
        cmocka_unit_test(keys_and_passwords_are_never_echoed),
        cmocka_unit_test(files_that_are_not_a_configuration_are_refused),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
