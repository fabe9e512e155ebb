/* Files that load, and the values that they give. */
#include <stdio.h>

#include "tests/unit/config/fixture.h"

#define K "000102030405060708090a0b0c0d0e0f"
#define OP "101112131415161718191a1b1c1d1e1f"

static const char example[] = "mme:\n"
                              "  s1ap:\n"
                              "    server:\n"
                              "      - address: 127.0.0.2\n"
                              "  gummei:\n"
                              "    - {plmn_id: {mcc: 999, mnc: 70}, mme_gid: 2, mme_code: 1}\n"
                              "  tai:\n"
                              "    - {plmn_id: {mcc: 999, mnc: 70}, tac: 1}\n"
                              "  security:\n"
                              "    integrity_order: [EIA2, EIA1, EIA3]\n"
                              "    ciphering_order: [EEA2, EEA1, EEA3, EEA0]\n"
                              "  metrics:                        # optional\n"
                              "    server:\n"
                              "      - {address: 127.0.0.2, port: 9090}\n"
                              "fastmme:\n"
                              "  transport: udp\n"
                              "  udp_port: 9899\n"
                              "  workers: 2\n"
                              "  subscribers: user_db.csv\n"
                              "  redis: redis://127.0.0.1:6379\n"
                              "  control: fastmme.sock\n";

static void assert_is_the_example(void)
{
    assert_int_equal(config.transport.kind, TRANSPORT_UDP);
    assert_int_equal(config.transport.local_count, 1);
    assert_ip(config.transport.local[0].addr, "127.0.0.2");
    assert_int_equal(config.mme.gummei_count, 1);
    assert_plmn(config.mme.gummeis[0].plmn, "999/70");
    assert_int_equal(config.mme.gummeis[0].mme_group_id, 2);
    assert_int_equal(config.mme.gummeis[0].mme_code, 1);
    assert_hex_equal(config.mme.integrity.ids, config.mme.integrity.count, "020103");
    assert_hex_equal(config.mme.ciphering.ids, config.mme.ciphering.count, "02010300");
    assert_int_equal(config.lcores.workers, 2);
    assert_string_equal(config.hss.subscribers_path, in_folder("user_db.csv"));
    assert_string_equal(config.control_path, in_folder("fastmme.sock"));
    assert_string_equal(config.redis.host, "127.0.0.1");
    assert_contains(warnings, "mme.yaml:12: mme.metrics is ignored");
}

static void the_example_loads(void **state)
{
    assert_true(load_text(example));
    assert_is_the_example();
}

static void utf16_with_crlf_gives_the_same_values_and_lines(void **state)
{
    uint16_t wide[2 * sizeof example] = {0xfeff};
    size_t count = 1;
    for (const char *c = example; *c; c++) {
        if (*c == '\n')
            wide[count++] = '\r';
        wide[count++] = (uint8_t)*c;
    }
    assert_true(load_file("mme.yaml", (const char *)wide, 2 * count));
    assert_is_the_example();
}

static void comments_may_be_in_any_code_page(void **state)
{
    assert_loads(.mme = "network_name: {full: 'Net #1', short: N#1}",
                 .top = "# r\xe9seau\nlogger: # l'\xe9t\xe9");
    assert_string_equal(config.mme.network_full_name, "Net #1");
    assert_string_equal(config.mme.network_short_name, "N#1");
}

static void absent_keys_take_their_defaults(void **state)
{
    assert_loads(0);
    assert_string_equal(warnings, "");
    const struct transport_config *transport = &config.transport;
    assert_int_equal(transport->kind, TRANSPORT_KERNEL);
    assert_true(transport->listen);
    assert_int_equal(transport->local[0].port, 36412);
    assert_int_equal(transport->udp_port, 9899);
    assert_int_equal(transport->mtu, 0);
    assert_int_equal(transport->streams, 16);
    assert_int_equal(transport->ppid, 18);
    assert_int_equal(transport->max_associations, 2048);
    assert_int_equal(transport->dpdk.prefix_len, 24);
    assert_int_equal(config.lcores.workers, 1);
    assert_int_equal(config.lcores.io, IO_AUTO);
    assert_false(config.lcores.spin);
    assert_true(config.use_hugepages);
    assert_int_equal(config.max_ues, 0);
    assert_int_equal(config.log_level, LOG_LEVEL_INFO);
    assert_string_equal(config.log_path, "");
    assert_string_equal(config.control_path, in_folder("fastmme.sock"));
    assert_string_equal(config.hss.sqn_path, in_folder("mme.sqn"));
    assert_string_equal(config.hss.subscribers_path, "");
    assert_int_equal(config.hss.ambr.uplink, 1000000000);
    assert_int_equal(config.hss.ambr.downlink, 1000000000);
    assert_string_equal(config.redis.host, "");
    assert_string_equal(config.redis.prefix, "fastmme:99970-2-1");
    assert_string_equal(config.mme.name, "");
    assert_int_equal(config.mme.relative_capacity, 255);
    assert_int_equal(config.mme.t3412_s, 540);
    assert_int_equal(config.mme.t3402_s, 0);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3450], 6000);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3489], 4000);
}

static void the_default_gateway_serves_the_apn_internet(void **state)
{
    assert_loads(0);
    const struct gateway_apn_config *apn = config.gateway.apns;
    assert_ip(config.gateway.s1u_address, "127.0.0.2");
    assert_int_equal(config.gateway.apn_count, 1);
    assert_true(apn_equal(&apn->apn, &(struct apn){8, "internet"}));
    assert_ip(apn->pool, "10.64.0.0");
    assert_int_equal(apn->pool_prefix_len, 10);
    assert_ip(apn->pool6, "fd00:64::");
    assert_int_equal(apn->pool6_prefix_len, 32);
    assert_int_equal(config.hss.pdn_types[0], PDN_IPV4V6);
    assert_int_equal(apn->dns_count, 4);
    assert_ip(apn->dns[2], "2001:4860:4860::8888");
    assert_ip(apn->dns[0], "8.8.8.8");
    assert_ip(apn->dns[1], "8.8.4.4");
    assert_int_equal(apn->mtu, 1400);
    assert_int_equal(config.hss.apn_count, 1);
    assert_true(apn_equal(&config.hss.apns[0], &apn->apn));
}

static void a_wildcard_address_is_never_told_to_enbs(void **state)
{
    assert_loads(.s1ap = "{server: {address: 0.0.0.0}}");
    assert_ip(config.gateway.s1u_address, "127.0.0.1");
    assert_contains(warnings, "set fastmme.gateway.s1u_address");
}

static void paths_are_relative_to_the_file(void **state)
{
    assert_loads(.fastmme = "subscribers: /etc/users.csv, sqn_file: state/a b, control: c.sock",
                 .top = "logger: {file: {path: mme.log}}");
    assert_string_equal(config.hss.subscribers_path, "/etc/users.csv");
    assert_string_equal(config.hss.sqn_path, in_folder("state/a b"));
    assert_string_equal(config.control_path, in_folder("c.sock"));
    assert_string_equal(config.log_path, in_folder("mme.log"));
}

static void the_sqn_file_is_named_after_the_configuration(void **state)
{
    static const char *const names[][2] = {
        {"a.b.yml", "a.b.sqn"}, {"plain", "plain.sqn"}, {".hidden", ".hidden.sqn"}};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        assert_true(load_file(names[i][0], example, strlen(example)));
        assert_string_equal(config.hss.sqn_path, in_folder(names[i][1]));
    }
}

static void log_levels_map_to_the_nearest_of_ours(void **state)
{
    static const struct {
        const char *text;
        enum log_level level;
    } cases[] = {
        {"logger: {level: fatal}", LOG_LEVEL_ERROR}, {"logger: {level: error}", LOG_LEVEL_ERROR},
        {"logger: {level: WARN}", LOG_LEVEL_WARN},   {"logger: {level: info}", LOG_LEVEL_INFO},
        {"logger: {level: debug}", LOG_LEVEL_DEBUG}, {"logger: {level: trace}", LOG_LEVEL_DEBUG},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_loads(.top = cases[i].text);
        assert_int_equal(config.log_level, cases[i].level);
    }
}

static void global_keys_are_read(void **state)
{
    assert_loads(.top = "global: {max: {ue: 1024, peer: 64}, parameter: {use_openair: true}}");
    assert_int_equal(config.max_ues, 1024);
    assert_int_equal(config.transport.max_associations, 64);
    assert_true(config.mme.omit_hash_mme);
    assert_false(config.mme.omit_time_zone);
    assert_loads(.top = "global: {max: {enb: 32}, parameter: {no_time_zone_information: Yes}}");
    assert_int_equal(config.transport.max_associations, 32);
    assert_true(config.mme.omit_time_zone);
}

static void the_fastmme_section_wins_wherever_it_stands(void **state)
{
    assert_loads(.mme = "time: {message: {duration: 3000}}",
                 .fastmme = "max_ues: 7, max_enbs: 8, timers: {peer: 9}",
                 .top = "global: {max: {ue: 1024, peer: 64}}");
    assert_int_equal(config.max_ues, 7);
    assert_int_equal(config.transport.max_associations, 8);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_PEER], 9000);
}

static void servers_take_addresses_names_and_interfaces(void **state)
{
    assert_loads(.s1ap = "{server: [{address: [127.0.0.2, '::1', 127.0.0.2], port: 1},"
                         " {address: localhost, port: 2}, {dev: lo}]}");
    const struct ip_endpoint *local = config.transport.local;
    assert_ip(local[0].addr, "127.0.0.2");
    assert_ip(local[1].addr, "::1");
    assert_int_equal(local[1].port, 1);
    assert_ip(local[2].addr, "127.0.0.1");
    assert_int_equal(local[2].port, 2);
    assert_ip(local[3].addr, "127.0.0.1");
    assert_int_equal(local[3].port, 36412);
}

static void sctp_options_are_read(void **state)
{
    assert_loads(.s1ap = "{server: {address: 127.0.0.2, option: {sctp: {spp_hbinterval: 5000,"
                         " spp_sackdelay: 200, srto_initial: 3000, srto_min: 1000, srto_max: 6000,"
                         " sinit_num_ostreams: 30}}}}");
    assert_memory_equal(&config.transport.timers,
                        (&(struct transport_timers){5000, 200, 3000, 1000, 6000}),
                        sizeof config.transport.timers);
    assert_int_equal(config.transport.streams, 30);
}

static void mcc_and_mnc_are_digit_strings(void **state)
{
    assert_loads(.gummei = "{plmn_id: [{mcc: 001, mnc: 01}, {mcc: 001, mnc: 001},"
                           " {mcc: '010', mnc: 08}], mme_gid: 010, mme_code: 0x1A}");
    assert_int_equal(config.mme.gummei_count, 3);
    assert_plmn(config.mme.gummeis[0].plmn, "001/01");
    assert_plmn(config.mme.gummeis[1].plmn, "001/001");
    assert_plmn(config.mme.gummeis[2].plmn, "010/08");
    assert_string_equal(config.redis.prefix, "fastmme:00101-10-26");
}

static void gummei_lists_give_every_combination_once(void **state)
{
    assert_loads(.gummei = "[{" PLMN ", mme_gid: [2, 65535], mme_code: [1, 255]},"
                           " {" PLMN ", mme_gid: 2, mme_code: 1}]");
    assert_int_equal(config.mme.gummei_count, 4);
    assert_int_equal(config.mme.gummeis[1].mme_group_id, 2);
    assert_int_equal(config.mme.gummeis[1].mme_code, 255);
    assert_int_equal(config.mme.gummeis[2].mme_group_id, 65535);
    assert_int_equal(config.mme.gummeis[2].mme_code, 1);
}

static void assert_tai_range(unsigned index, const char *plmn, unsigned first, unsigned last)
{
    assert_plmn(config.mme.tai_ranges[index].plmn, plmn);
    assert_int_equal(config.mme.tai_ranges[index].first_tac, first);
    assert_int_equal(config.mme.tai_ranges[index].last_tac, last);
}

static void a_tac_list_equals_the_same_range(void **state)
{
    static const char *const same[] = {
        "{" PLMN ", tac: 8-10}",        "{" PLMN ", tac: [8, 9, 010]}",
        "{" PLMN ", tac: [10, 8, 9]}",  "{tac: 0x8 - 0xA, " PLMN "}",
        "{" PLMN ", tac: [8-9, 9-10]}", "[{" PLMN ", tac: 8}, {" PLMN ", tac: 9-10}]",
    };
    for (size_t i = 0; i < ARRAY_SIZE(same); i++) {
        assert_loads(.tai = same[i]);
        assert_int_equal(config.mme.tai_range_count, 1);
        assert_tai_range(0, "999/70", 8, 10);
    }
}

static void gaps_and_plmns_keep_tacs_apart(void **state)
{
    assert_loads(.tai = "[{" PLMN ", tac: [1, 3-65535]}, {plmn_id: {mcc: 310, mnc: 410}, tac: 2}]");
    assert_int_equal(config.mme.tai_range_count, 3);
    assert_tai_range(0, "999/70", 1, 1);
    assert_tai_range(1, "999/70", 3, 65535);
    assert_tai_range(2, "310/410", 2, 2);
}

static void eia0_and_repeats_are_dropped_with_a_warning(void **state)
{
    assert_loads(.security = "{integrity_order: [EIA2, EIA0, eia1, EIA2], ciphering_order: EEA0}");
    assert_hex_equal(config.mme.integrity.ids, config.mme.integrity.count, "0201");
    assert_hex_equal(config.mme.ciphering.ids, config.mme.ciphering.count, "00");
    assert_contains(warnings, ":5: mme.security.integrity_order lists EIA0, which is left out");
    assert_contains(warnings, "names EIA2 twice");
}

static void names_capacity_and_times_are_read(void **state)
{
    assert_loads(.mme = "network_name: {full: Réseau privé, short: RP}\n"
                        "  mme_name: mme-0 (east)\n"
                        "  relative_capacity: 0\n"
                        "  time: {t3412: {value: 3240}, t3402: {value: 720}, t3423: {value: 62},"
                        " message: {duration: 3000}}");
    assert_string_equal(config.mme.network_full_name, "Réseau privé");
    assert_string_equal(config.mme.network_short_name, "RP");
    assert_string_equal(config.mme.name, "mme-0 (east)");
    assert_int_equal(config.mme.relative_capacity, 0);
    assert_int_equal(config.mme.t3412_s, 3240);
    assert_int_equal(config.mme.t3402_s, 720);
    assert_int_equal(config.mme.t3423_s, 62);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_PEER], 3000);
}

static void the_layout_before_open5gs_2_7_is_read(void **state)
{
    assert_loads(.s1ap = "[{addr: 127.0.0.3}]",
                 .top = "logger: {file: old.log}\nmax: {ue: 5}\nparameter: {use_openair: true}\n"
                        "time: {t3412: {value: 60}}");
    assert_string_equal(warnings, "");
    assert_ip(config.transport.local[0].addr, "127.0.0.3");
    assert_string_equal(config.log_path, in_folder("old.log"));
    assert_int_equal(config.max_ues, 5);
    assert_true(config.mme.omit_hash_mme);
    assert_int_equal(config.mme.t3412_s, 60);
    assert_loads(.s1ap = "{addr: 127.0.0.4}");
    assert_ip(config.transport.local[0].addr, "127.0.0.4");
}

static void empty_sections_and_aliases_are_accepted(void **state)
{
    assert_loads(.gummei = "{plmn_id: &home {mcc: 310, mnc: 410}, mme_gid: 2, mme_code: 1}",
                 .tai = "{plmn_id: *home, tac: 1}",
                 .mme = "time:", .top = "global:\n  max: ~\n---");
    assert_string_equal(warnings, "");
    assert_tai_range(0, "310/410", 1, 1);
}

static void keys_with_no_effect_are_named_with_their_line(void **state)
{
    assert_loads(.mme = "gtpc: {server: {address: 127.0.0.2}}",
                 .fastmme = "wokers: 2, redis: ", .top = "mme_name: misplaced\n\"\\e[2J\": 1");
    assert_contains(warnings, "mme.yaml:6: mme.gtpc is ignored: without an sgwc");
    assert_contains(warnings, "mme.yaml:7: fastmme.wokers is ignored");
    assert_contains(warnings, "mme.yaml:7: fastmme.redis is ignored: it has no value");
    assert_contains(warnings, "mme.yaml:8: mme_name is ignored");
    assert_contains(warnings, "mme.yaml:9: \\x1b[2J is ignored");
}

static void transport_and_lcore_keys_are_read(void **state)
{
    assert_loads(.fastmme = "transport: DPDK, udp_port: 65535, mtu: 9000, workers: 32,"
                            " io_lcore: dedicated, spin: on, hugepages: false, dpdk: {device:"
                            " 'net_memif0,role=server', prefix_length: 16, gateway: 10.0.0.1,"
                            " prefix6_length: 48, gateway6: 'fe80::1', vlan: 4094}");
    assert_int_equal(config.transport.kind, TRANSPORT_DPDK);
    assert_int_equal(config.transport.udp_port, 65535);
    assert_int_equal(config.transport.mtu, 9000);
    assert_string_equal(config.transport.dpdk.device, "net_memif0,role=server");
    assert_int_equal(config.transport.dpdk.prefix_len, 16);
    assert_ip(config.transport.dpdk.gateway, "10.0.0.1");
    assert_int_equal(config.transport.dpdk.prefix6_len, 48);
    assert_ip(config.transport.dpdk.gateway6, "fe80::1");
    assert_int_equal(config.transport.dpdk.vlan, 4094);
    assert_int_equal(config.lcores.workers, 32);
    assert_int_equal(config.lcores.io, IO_DEDICATED);
    assert_true(config.lcores.spin);
    assert_false(config.use_hugepages);
    assert_loads(.fastmme = "transport: kernel, io_lcore: shared");
    assert_int_equal(config.transport.kind, TRANSPORT_KERNEL);
    assert_int_equal(config.lcores.io, IO_SHARED);
}

static void timers_are_seconds_with_fractions(void **state)
{
    assert_loads(.fastmme = "timers: {t3450: 0.29, t3460: 2, t3470: .5, t3489: 0.001, peer: 3600,"
                            " context_setup: 1.5, release: 7}");
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3450], 290);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3460], 2000);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3470], 500);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_T3489], 1);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_PEER], 3600000);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_CONTEXT_SETUP], 1500);
    assert_int_equal(config.mme.timer_ms[MME_TIMER_RELEASE], 7000);
}

static void bit_rates_take_decimal_units(void **state)
{
    assert_loads(.fastmme = "ambr: {uplink: 100M, downlink: 12.5 Gbps}");
    assert_int_equal(config.hss.ambr.uplink, 100000000);
    assert_int_equal(config.hss.ambr.downlink, 12500000000);
    assert_loads(.fastmme = "ambr: {uplink: 64kbit/s, downlink: 2000000}");
    assert_int_equal(config.hss.ambr.uplink, 64000);
    assert_int_equal(config.hss.ambr.downlink, 2000000);
}

static void subscriber_ranges_are_read(void **state)
{
    assert_loads(.fastmme = "subscriber_ranges: ["
                            "{first_imsi: 001010000000001, count: 10, k: " K ", opc: 0x" OP "},"
                            "{first_imsi: 001010000000011, count: 1, k: " K ", amf: 9001, qci: 7,"
                            " op: 10111213 14151617 18191A1B 1C1D1E1F},"
                            "{first_imsi: 999990, count: 10, k: " K ", algorithm: xor}]");
    const struct subscriber_range *ranges = config.hss.ranges;
    assert_int_equal(config.hss.range_count, 3);
    assert_int_equal(ranges[0].first, digits_make(1010000000001, 15));
    assert_int_equal(ranges[0].count, 10);
    assert_int_equal(ranges[0].algorithm, USIM_MILENAGE);
    assert_hex_equal(ranges[0].k, 16, K);
    assert_hex_equal(ranges[0].op, 16, OP);
    assert_true(ranges[0].op_is_opc);
    assert_int_equal(ranges[0].amf, 0x8000);
    assert_int_equal(ranges[0].qci, 9);
    assert_hex_equal(ranges[1].op, 16, OP);
    assert_false(ranges[1].op_is_opc);
    assert_int_equal(ranges[1].amf, 0x9001);
    assert_int_equal(ranges[1].qci, 7);
    assert_int_equal(ranges[2].algorithm, USIM_XOR);
}

static void apns_replace_the_default_for_gateway_and_hss(void **state)
{
    assert_loads(.fastmme = "gateway: {s1u_address: 10.0.0.9, apns: ["
                            "{name: corp.example, pool: 10.45.0.1/16, dns: 10.0.0.53, mtu: 1358},"
                            "{name: ims, dns: []}]}");
    const struct gateway_apn_config *apns = config.gateway.apns;
    assert_ip(config.gateway.s1u_address, "10.0.0.9");
    assert_int_equal(config.gateway.apn_count, 2);
    assert_ip(apns[0].pool, "10.45.0.0");
    assert_int_equal(apns[0].pool_prefix_len, 16);
    assert_int_equal(apns[0].dns_count, 1);
    assert_ip(apns[0].dns[0], "10.0.0.53");
    assert_int_equal(apns[0].mtu, 1358);
    assert_int_equal(apns[1].dns_count, 0);
    assert_int_equal(apns[1].mtu, 1400);
    assert_int_equal(config.hss.apn_count, 2);
    assert_true(apn_equal(&config.hss.apns[0], &(struct apn){12, "corp.example"}));
    assert_true(apn_equal(&config.hss.apns[1], &(struct apn){3, "ims"}));
}

static void an_apn_has_the_families_of_its_pools(void **state)
{
    assert_loads(.fastmme = "gateway: {user_plane: true, tun: lte0, apns: ["
                            "{name: four, pool: 10.1.0.0/16},"
                            "{name: ims, pool6: 'fd00:1::1/48', pcscf: [10.0.0.5, 'fd00::5']}]}");
    const struct gateway_apn_config *apns = config.gateway.apns;
    assert_true(config.gateway.user_plane);
    assert_string_equal(config.gateway.tun, "lte0");
    assert_int_equal(config.hss.pdn_types[0], PDN_IPV4);
    assert_int_equal(config.hss.pdn_types[1], PDN_IPV6);
    assert_int_equal(apns[0].dns_count, 2);
    assert_ip(apns[1].pool6, "fd00:1::");
    assert_int_equal(apns[1].pool6_prefix_len, 48);
    assert_int_equal(apns[1].dns[0].family, IP_V6);
    assert_int_equal(apns[1].pcscf_count, 2);
    assert_ip(apns[1].pcscf[1], "fd00::5");
}

static void redis_urls_are_taken_apart(void **state)
{
    static const char *const cases[][2] = {
        {"redis: 'redis://db.example'", "||db.example|6379|0"},
        {"redis: 'redis://:secret@127.0.0.1:7000/'", "|secret|127.0.0.1|7000|0"},
        {"redis: 'redis://mme:p%40:/s@s@[::1]:7000/3'", "mme|p@:/s@s|::1|7000|3"},
        {"redis: 'redis://localhost/15'", "||localhost|6379|15"},
        {"redis: 'unix:///run/redis.sock'", "||/run/redis.sock|0|0"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_loads(.fastmme = cases[i][0]);
        const struct redis_config *redis = &config.redis;
        char parts[1024];
        snprintf(parts, sizeof parts, "%s|%s|%s|%u|%u", redis->user, redis->password, redis->host,
                 redis->port, redis->database);
        assert_string_equal(parts, cases[i][1]);
    }
    assert_loads(.fastmme = "redis_prefix: east");
    assert_string_equal(config.redis.prefix, "east");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_loads),
        cmocka_unit_test(utf16_with_crlf_gives_the_same_values_and_lines),
        cmocka_unit_test(comments_may_be_in_any_code_page),
        cmocka_unit_test(absent_keys_take_their_defaults),
        cmocka_unit_test(the_default_gateway_serves_the_apn_internet),
        cmocka_unit_test(a_wildcard_address_is_never_told_to_enbs),
        cmocka_unit_test(paths_are_relative_to_the_file),
        cmocka_unit_test(the_sqn_file_is_named_after_the_configuration),
        cmocka_unit_test(log_levels_map_to_the_nearest_of_ours),
        cmocka_unit_test(global_keys_are_read),
        cmocka_unit_test(the_fastmme_section_wins_wherever_it_stands),
        cmocka_unit_test(servers_take_addresses_names_and_interfaces),
        cmocka_unit_test(sctp_options_are_read),
        cmocka_unit_test(mcc_and_mnc_are_digit_strings),
        cmocka_unit_test(gummei_lists_give_every_combination_once),
        cmocka_unit_test(a_tac_list_equals_the_same_range),
        cmocka_unit_test(gaps_and_plmns_keep_tacs_apart),
        cmocka_unit_test(eia0_and_repeats_are_dropped_with_a_warning),
        cmocka_unit_test(names_capacity_and_times_are_read),
        cmocka_unit_test(the_layout_before_open5gs_2_7_is_read),
        cmocka_unit_test(empty_sections_and_aliases_are_accepted),
        cmocka_unit_test(keys_with_no_effect_are_named_with_their_line),
        cmocka_unit_test(transport_and_lcore_keys_are_read),
        cmocka_unit_test(timers_are_seconds_with_fractions),
        cmocka_unit_test(bit_rates_take_decimal_units),
        cmocka_unit_test(subscriber_ranges_are_read),
        cmocka_unit_test(apns_replace_the_default_for_gateway_and_hss),
        cmocka_unit_test(an_apn_has_the_families_of_its_pools),
        cmocka_unit_test(redis_urls_are_taken_apart),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
