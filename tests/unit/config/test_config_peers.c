/* The keys that name an external HSS and external gateways. */
#include <stdio.h>

#include "tests/unit/config/fixture.h"

#define DIAMETER_FILE "freeDiameter: fd.conf"
#define IDENTITY "Identity = \"mme.example\";\n"
#define HSS "ConnectPeer = \"hss.example\" { No_TLS; };\n"
#define MAPPING "freeDiameter: {identity: mme.example, connect: {address: 127.0.0.8}}"
#define GTPC(client) "gtpc: {server: {address: 127.0.0.2}, client: {" client "}}"
#define DUAL_GTPC                                                                                  \
    "gtpc: {server: {address: [127.0.0.2, '::2']}, client: {sgwc: {address: [127.0.0.3, '::3']}}}"

static const struct s6a_config *const s6a = &config.s6a;
static const struct s11_config *const s11 = &config.s11;

static void without_peers_the_embedded_ones_serve(void **state)
{
    assert_loads(0);
    assert_false(config_has_s6a(&config));
    assert_false(config_has_s11(&config));
}

static void a_freediameter_file_is_read(void **state)
{
    put_file("fd.conf", "# Identity = \"commented.out\";\n" IDENTITY "Realm = \"home\"; # ours\n"
                        "ListenOn = \"127.0.0.2\"; ListenOn = \"::1\"; Port = 3870;\n"
                        "TcTimer = 7; TwTimer = 9; NoRelay;\n"
                        "TLS_Cred = \"/a#b.crt\", \"/a.key\";\n"
                        "LoadExtension = \"/lib/dump.fdx\" : \"0x8888\";\n"
                        "ConnectPeer = \"one.example\" {\n"
                        "  ConnectTo = \"127.0.0.8\"; ConnectTo = \"one.lan\";\n"
                        "  No_TLS; Port = 3871; Realm = \"far\"; TcTimer = 2; TwTimer = 6;\n"
                        "};\n" HSS);
    assert_loads(.mme = DIAMETER_FILE);
    assert_string_equal(warnings, "");
    assert_true(config_has_s6a(&config));
    assert_string_equal(s6a->identity, "mme.example");
    assert_string_equal(s6a->realm, "home");
    assert_int_equal(s6a->listen_count, 2);
    assert_ip(s6a->listen[1], "::1");
    assert_int_equal(s6a->port, 3870);
    assert_int_equal(s6a->reconnect_ms, 7000);
    assert_int_equal(s6a->watchdog_ms, 9000);
    assert_int_equal(s6a->peer_count, 2);
    const struct s6a_peer *peers = s6a->peers;
    assert_string_equal(peers[0].identity, "one.example");
    assert_string_equal(peers[0].realm, "far");
    assert_int_equal(peers[0].address_count, 2);
    assert_string_equal(peers[0].addresses[1], "one.lan");
    assert_int_equal(peers[0].port, 3871);
    assert_int_equal(peers[0].reconnect_ms, 2000);
    assert_int_equal(peers[0].watchdog_ms, 6000);
    assert_int_equal(peers[0].transport, S6A_PREFER_SCTP);
    assert_int_equal(peers[1].address_count, 0);
    assert_int_equal(peers[1].port, 0);
}

static void node_flags_reach_peers_that_stand_before_them(void **state)
{
    put_file("fd.conf", IDENTITY "ConnectPeer = \"a\" { No_TLS; ConnectTo = \"::8\";"
                                 " ConnectTo = \"127.0.0.8\"; };\n"
                                 "ConnectPeer = \"b\" { No_TLS; No_SCTP; };\n"
                                 "ConnectPeer = \"c\" { No_TLS; No_TCP; };\n"
                                 "ListenOn = \"::1\"; Prefer_TCP; No_IPv6;\n");
    assert_loads(.mme = DIAMETER_FILE);
    assert_int_equal(s6a->listen_count, 0);
    assert_int_equal(s6a->peers[0].address_count, 1);
    assert_string_equal(s6a->peers[0].addresses[0], "127.0.0.8");
    assert_int_equal(s6a->peers[0].transport, S6A_PREFER_TCP);
    assert_int_equal(s6a->peers[1].transport, S6A_TCP);
    assert_int_equal(s6a->peers[2].transport, S6A_SCTP);
}

static void port_zero_turns_listening_off(void **state)
{
    put_file("fd.conf", IDENTITY HSS "ListenOn = \"127.0.0.2\"; Port = 0;");
    assert_loads(.mme = DIAMETER_FILE);
    assert_int_equal(s6a->listen_count, 0);
}

static void included_files_are_read_and_named_in_messages(void **state)
{
    put_file("fd.conf", IDENTITY "include \"*.peer\"\ninclude \"*.none\"\n");
    put_file("b.peer", HSS "RoutingInThreads = 2;");
    put_file("a.peer", "connectpeer = “first” { NO_TLS; };");
    assert_loads(.mme = DIAMETER_FILE);
    assert_string_equal(s6a->peers[0].identity, "first");
    assert_string_equal(s6a->peers[1].identity, "hss.example");
    assert_contains(warnings, "b.peer:2: RoutingInThreads is ignored");
}

static void wrong_freediameter_files_are_refused_with_the_fix(void **state)
{
    static const char *const cases[][2] = {
        {IDENTITY "ConnectPeer = \"h\";", "fd.conf:2: ConnectPeer needs TLS"},
        {IDENTITY "ConnectPeer = \"h\" { Port = 1; };", "add 'No_TLS;'"},
        {IDENTITY "ConnectPeer = \"h\" { No_TLS;\n",
         "fd.conf:2: ConnectPeer lacks its closing '}'"},
        {"ConnectPeer = \"h\" {\nPort = 70000; };", ":2: ConnectPeer.Port must be a whole number"},
        {"ConnectPeer = \"h\" { ConnectTo = \"10.0.0.1:3868\"; };", "with no port"},
        {IDENTITY HSS HSS, ":3: ConnectPeer names hss.example twice"},
        {"Identity = \"a.b\"\nRealm = \"b\";", "fd.conf:1: Identity must end with ';'"},
        {"Identity = \"a.b;\n", "fd.conf:1: Identity lacks its closing quote"},
        {"Identity;", "Identity lacks a value"},
        {"Identity = ;", "Identity lacks a value"},
        {"Identity = \"a b\";", "must be a name of letters"},
        {"\n}", "fd.conf:2: the file has a stray character"},
        {"include \"fd.conf\"", "does one include itself?"},
        {"include \"absent.conf\"", "absent.conf: cannot read the file"},
        {HSS, "mme.yaml:6: mme.freeDiameter names a file with no Identity"},
        {"Identity = \"mme\";" HSS, "needs a realm"},
        {IDENTITY, "has no HSS; add a ConnectPeer"},
        {IDENTITY "No_TCP; ConnectPeer = \"h\" { No_TLS; No_SCTP; };", "leaves h no transport"},
        {IDENTITY "ConnectPeer = \"h\" { No_TLS; No_IP; ConnectTo = \"127.0.0.8\"; };",
         "no address of a family that is turned on"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("fd.conf", cases[i][0]);
        assert_refuses(cases[i][1], .mme = DIAMETER_FILE);
    }
    assert_refuses("fd.conf: cannot read the file", .mme = DIAMETER_FILE);
}

static void freediameter_may_be_a_mapping(void **state)
{
    assert_loads(.mme = "freeDiameter: {identity: mme.example, realm: home, listen_on: 127.0.0.2,"
                        " no_fwd: true, tc_timer: 3, no_sctp: true, load_extension: [{module: a}],"
                        " connect: [{identity: hss.example, address: 127.0.0.8, port: 1},"
                        " {addr: '::8'}]}");
    assert_string_equal(warnings, "");
    assert_ip(s6a->listen[0], "127.0.0.2");
    assert_int_equal(s6a->port, 3868);
    assert_int_equal(s6a->reconnect_ms, 3000);
    assert_int_equal(s6a->peer_count, 2);
    assert_int_equal(s6a->peers[0].port, 1);
    assert_int_equal(s6a->peers[0].transport, S6A_TCP);
    assert_string_equal(s6a->peers[1].identity, "");
    assert_string_equal(s6a->peers[1].addresses[0], "::8");
    assert_refuses("connect needs 'identity' or 'address'",
                   .mme = "freeDiameter: {identity: a.b, connect: {port: 1}}");
}

static void hss_map_takes_realm_and_host_inside_or_beside_the_plmn(void **state)
{
    assert_loads(.mme = MAPPING "\n  hss_map: [{plmn_id: {mcc: 001, mnc: 01}},"
                                " {plmn_id: {mcc: 310, mnc: 410, realm: in, host: hss.in}},"
                                " {" PLMN ", realm: by, host: hss.by}]");
    assert_string_equal(warnings, "");
    assert_int_equal(s6a->route_count, 3);
    assert_string_equal(s6a->routes[0].realm, "");
    assert_plmn(s6a->routes[1].plmn, "310/410");
    assert_string_equal(s6a->routes[1].realm, "in");
    assert_string_equal(s6a->routes[1].host, "hss.in");
    assert_string_equal(s6a->routes[2].realm, "by");
    assert_string_equal(s6a->routes[2].host, "hss.by");
    assert_refuses("names 999/70 twice", .mme = "hss_map: [{" PLMN "}, {" PLMN "}]");
}

static void keys_of_the_hss_that_is_not_used_get_a_warning(void **state)
{
    assert_loads(.mme = MAPPING, .fastmme = "subscribers: users.csv");
    assert_contains(warnings, ":7: fastmme.subscribers is ignored: mme.freeDiameter");
    assert_loads(.mme = "hss_map: {" PLMN "}");
    assert_contains(warnings, ":6: mme.hss_map is ignored");
}

static void gateways_are_chosen_by_tac_cell_and_apn(void **state)
{
    assert_loads(.mme = GTPC("sgwc: [{address: 127.0.0.3, tac: [1, 5-6], port: 2124},"
                             " {address: localhost, e_cell_id: [12345, ABCDE01]}],"
                             " smf: {address: '::4', apn: [ims, internet], tac: 7}"));
    assert_string_equal(warnings, "");
    assert_true(config_has_s11(&config));
    assert_ip(s11->local[0].addr, "127.0.0.2");
    assert_int_equal(s11->local[0].port, 2123);
    assert_int_equal(s11->sgw_count, 2);
    assert_int_equal(s11->sgws[0].endpoint.port, 2124);
    assert_int_equal(s11->sgws[0].tac_count, 3);
    assert_int_equal(s11->sgws[0].tacs[2], 6);
    assert_ip(s11->sgws[1].endpoint.addr, "127.0.0.1");
    assert_int_equal(s11->sgws[1].cells[0], 0x12345);
    assert_int_equal(s11->sgws[1].cells[1], 0xabcde01);
    assert_ip(s11->pgws[0].endpoint.addr, "::4");
    assert_int_equal(s11->pgws[0].apn_count, 2);
    assert_true(apn_equal(&s11->pgws[0].apns[0], &(struct apn){3, "ims"}));
}

static void gateways_in_the_layout_before_open5gs_2_7_are_read(void **state)
{
    assert_loads(.mme = "gtpc: [{addr: 127.0.0.2}]",
                 .top = "sgwc: {gtpc: [{addr: 127.0.0.3, tac: 9}]}\n"
                        "smf: {gtpc: [{addr: ['::1', 127.0.0.4]}]}");
    assert_string_equal(warnings, "");
    assert_int_equal(s11->sgws[0].tacs[0], 9);
    assert_ip(s11->pgws[0].endpoint.addr, "127.0.0.4");
}

static void the_gateways_own_sections_in_a_shared_file_are_passed_over(void **state)
{
    assert_loads(.mme = GTPC("sgwc: {address: 127.0.0.3}"),
                 .top = "sgwc: {gtpc: {server: {address: 127.0.0.9}}}");
    assert_int_equal(s11->sgw_count, 1);
    assert_contains(warnings, ":8: sgwc is ignored");
}

static void address_families_follow_the_global_parameters(void **state)
{
    assert_loads(.mme = DUAL_GTPC);
    assert_ip(s11->sgws[0].endpoint.addr, "::3");
    assert_loads(.mme = DUAL_GTPC, .top = "global: {parameter: {prefer_ipv4: true}}");
    assert_ip(s11->sgws[0].endpoint.addr, "127.0.0.3");
    assert_loads(.mme = DUAL_GTPC, .top = "global: {parameter: {no_ipv6: true}}");
    assert_ip(s11->sgws[0].endpoint.addr, "127.0.0.3");
    assert_int_equal(s11->local[1].addr.family, IP_NONE);
    assert_loads(.s1ap = "{server: {address: [127.0.0.2, '::2'], family: 10}}");
    assert_int_equal(config.transport.local_count, 1);
    assert_ip(config.transport.local[0].addr, "::2");
    assert_refuses("mme.s1ap has no address of a family", .top = "parameter: {no_ipv4: true}");
}

static void wrong_gateways_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"gtpc: {client: {sgwc: {address: 127.0.0.3}}}", ":6: mme.gtpc.server is missing"},
        {"gtpc: {server: {address: 0.0.0.0}}", "cannot be 0.0.0.0"},
        {GTPC("smf: {address: 127.0.0.4}"), "client.sgwc is missing"},
        {GTPC("sgwc: {address: '::3'}"), "add an IPv6 address to mme.gtpc.server"},
        {GTPC("sgwc: [{address: 127.0.0.3}, {address: 127.0.0.3, port: 1}]"), "only in its port"},
        {GTPC("sgwc: {address: 0.0.0.0}"), "names no single host"},
        {GTPC("sgwc: {address: 127.0.0.3, family: 4}"), "2 for IPv4, 10 for IPv6"},
        {GTPC("sgwc: {address: 127.0.0.3, tac: 1-257}"), "limit of 256 TACs"},
        {GTPC("sgwc: {address: 127.0.0.3, e_cell_id: 10000000}"), "up to 7 hexadecimal"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_refuses(cases[i][1], .mme = cases[i][0]);
}

static void the_drivers_give_up_within_the_message_duration(void **state)
{
    assert_loads(.mme = "time: {message: {duration: 4000}}");
    assert_int_equal(s11->t3_ms, 1000);
    assert_int_equal(s11->n3, 3);
    assert_int_equal(s6a->timeout_ms, 3000);
}

static void s11_is_on_the_dpdk_port_when_it_has_the_ports_address(void **state)
{
    static const char gtpc[] = GTPC("sgwc: {address: 127.0.0.3}");
    assert_loads(.mme = gtpc, .fastmme = "transport: dpdk");
    assert_true(config.s11_on_port);
    assert_int_equal(config.transport.dpdk.datagram_local[0].port, 2123);
    assert_loads(.mme = gtpc, .fastmme = "transport: dpdk, s11_on_port: false");
    assert_false(config.s11_on_port);
    assert_loads(.s1ap = "{server: {address: 10.0.0.2}}", .mme = gtpc,
                 .fastmme = "transport: dpdk");
    assert_false(config.s11_on_port);
    assert_loads(.mme = gtpc);
    assert_false(config.s11_on_port);
    assert_refuses("s11_on_port needs a DPDK port", .mme = gtpc, .fastmme = "s11_on_port: true");
}

static void the_restart_counter_lies_beside_the_sqn_file(void **state)
{
    assert_loads(.fastmme = "sqn_file: /var/lib/a.b/east.sqn");
    assert_string_equal(config.restart_counter_path, "/var/lib/a.b/east.restarts");
    assert_refuses("restart_counter_file is written by the MME",
                   .fastmme = "restart_counter_file: mme.yaml");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_peers_the_embedded_ones_serve),
        cmocka_unit_test(a_freediameter_file_is_read),
        cmocka_unit_test(node_flags_reach_peers_that_stand_before_them),
        cmocka_unit_test(port_zero_turns_listening_off),
        cmocka_unit_test(included_files_are_read_and_named_in_messages),
        cmocka_unit_test(wrong_freediameter_files_are_refused_with_the_fix),
        cmocka_unit_test(freediameter_may_be_a_mapping),
        cmocka_unit_test(hss_map_takes_realm_and_host_inside_or_beside_the_plmn),
        cmocka_unit_test(keys_of_the_hss_that_is_not_used_get_a_warning),
        cmocka_unit_test(gateways_are_chosen_by_tac_cell_and_apn),
        cmocka_unit_test(gateways_in_the_layout_before_open5gs_2_7_are_read),
        cmocka_unit_test(the_gateways_own_sections_in_a_shared_file_are_passed_over),
        cmocka_unit_test(address_families_follow_the_global_parameters),
        cmocka_unit_test(wrong_gateways_are_refused),
        cmocka_unit_test(the_drivers_give_up_within_the_message_duration),
        cmocka_unit_test(s11_is_on_the_dpdk_port_when_it_has_the_ports_address),
        cmocka_unit_test(the_restart_counter_lies_beside_the_sqn_file),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
