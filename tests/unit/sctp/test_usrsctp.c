/* Our endpoint against usrsctp, FreeBSD's SCTP, in both roles on a faulty network. */
#include <arpa/inet.h>
#include <errno.h>
#include <sys/time.h>
#include <usrsctp.h>

#include "lib/sctp/wire.h"
#include "tests/unit/sctp/harness.h"

#define PPID 18
#define BEFORE_WRAP (UINT32_MAX - 50)

enum role {
    WE_LISTEN,
    WE_CONNECT,
};

static struct node ours;
static struct network network = {.now = SECOND};
static struct flow to_ours, to_theirs;
static enum role role;

static struct theirs {
    struct socket *listener;
    struct socket *socket;
    unsigned events[SCTP_CANT_STR_ASSOC + 1];
    bool unordered;
    uint32_t tsn_shift;
    uint32_t last_tsn;
    size_t partial;
    uint8_t message[2 * SCTP_MAX_MESSAGE];
} theirs;

/* usrsctp's timers take our time, but it reads the clock for round trips and cookies: give it ours.
 */
int gettimeofday(struct timeval *restrict time, void *restrict zone)
{
    *time = (struct timeval){network.now / SECOND, network.now % SECOND / 1000};
    return 0;
}

static void add_to(uint8_t *field, uint32_t shift)
{
    store_be32(field, load_be32(field) + shift);
}

/* usrsctp's first TSN cannot be set, so the wire shifts its TSNs to just before the wrap. */
static struct span shift_tsns(struct span packet, uint8_t *copy, bool from_theirs)
{
    struct span shifted = {memcpy(copy, packet.data, packet.len), packet.len};
    assert_memory_equal(copy + 8, &(uint32_t){packet_checksum(packet)}, 4);
    for (struct span rest = bytes_after(shifted, COMMON_HEADER), tlv; next_tlv(&rest, &tlv);) {
        uint8_t *chunk = copy + (tlv.data - copy);
        if (from_theirs && (chunk[0] == CHUNK_INIT || chunk[0] == CHUNK_INIT_ACK)) {
            theirs.tsn_shift = BEFORE_WRAP - load_be32(chunk + 16);
            add_to(chunk + 16, theirs.tsn_shift);
        } else if (from_theirs && chunk[0] == CHUNK_DATA) {
            add_to(chunk + 4, theirs.tsn_shift);
            theirs.last_tsn = load_be32(chunk + 4);
        } else if (!from_theirs && (chunk[0] == CHUNK_SACK || chunk[0] == CHUNK_SHUTDOWN)) {
            add_to(chunk + 4, -theirs.tsn_shift);
        }
    }
    memcpy(copy + 8, &(uint32_t){packet_checksum(shifted)}, 4);
    return shifted;
}

static int theirs_output(void *address, void *packet, size_t len, uint8_t tos, uint8_t df)
{
    static uint8_t copy[SCTP_MAX_PACKET];
    network_send(&network, 1, shift_tsns((struct span){packet, len}, copy, true));
    return 0;
}

static void theirs_receive(void *context, struct network *from, struct span packet)
{
    static uint8_t copy[SCTP_MAX_PACKET];
    usrsctp_conninput(&theirs, shift_tsns(packet, copy, false).data, packet.len, 0);
}

static void theirs_read(void)
{
    for (;;) {
        struct sctp_rcvinfo info;
        socklen_t info_len = sizeof info;
        unsigned info_type = 0;
        int flags = 0;
        uint8_t *to = theirs.message + theirs.partial;
        ssize_t len = usrsctp_recvv(theirs.socket, to, sizeof theirs.message - theirs.partial, NULL,
                                    NULL, &info, &info_len, &info_type, &flags);
        if (len <= 0)
            return;
        if (flags & MSG_NOTIFICATION) {
            struct sctp_assoc_change change;
            memcpy(&change, to, sizeof change);
            theirs.events[change.sac_state]++;
            continue;
        }
        theirs.partial += len;
        if (flags & MSG_EOR) {
            assert_int_equal(ntohl(info.rcv_ppid), PPID);
            flow_check(&to_theirs, info.rcv_sid, (struct span){theirs.message, theirs.partial});
            theirs.partial = 0;
        }
    }
}

static bool theirs_send(uint16_t stream, struct span message, uint16_t flags)
{
    struct sctp_sndinfo info = {.snd_sid = stream, .snd_flags = flags};
    return usrsctp_sendv(theirs.socket, message.data, message.len, NULL, 0, &info, sizeof info,
                         SCTP_SENDV_SNDINFO, 0) >= 0;
}

static void theirs_tick(void *context, struct network *on, int side)
{
    usrsctp_handle_timers(1);
    if (!theirs.socket && theirs.listener) {
        theirs.socket = usrsctp_accept(theirs.listener, NULL, NULL);
        if (theirs.socket)
            usrsctp_set_non_blocking(theirs.socket, 1);
    }
    if (!theirs.socket)
        return;
    theirs_read();
    for (; to_ours.sent < to_ours.total; to_ours.sent++) {
        uint16_t stream;
        struct span message = flow_next(&to_ours, &stream);
        if (!theirs_send(stream, message, theirs.unordered ? SCTP_UNORDERED : 0))
            break;
    }
}

static struct sockaddr_conn address_at(uint16_t port)
{
    return (struct sockaddr_conn){AF_CONN, htons(port), &theirs};
}

static struct socket *theirs_open(uint16_t port)
{
    struct socket *socket = usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    assert_non_null(socket);
    int on = 1;
    struct sctp_event event = {SCTP_FUTURE_ASSOC, SCTP_ASSOC_CHANGE, 1};
    struct sockaddr_conn local = address_at(port);
    assert_false(usrsctp_set_non_blocking(socket, 1) ||
                 usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on) ||
                 usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_RECVRCVINFO, &on, sizeof on) ||
                 usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_EVENT, &event, sizeof event) ||
                 usrsctp_bind(socket, (struct sockaddr *)&local, sizeof local));
    return socket;
}

static void theirs_drop(struct socket *socket)
{
    struct linger at_once = {1, 0};
    if (!socket)
        return;
    usrsctp_setsockopt(socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    usrsctp_close(socket);
}

static void stop_flows(void)
{
    to_ours = to_theirs = (struct flow){0};
}

/* As by a power cut: we hear nothing of it. */
static void theirs_crash(void)
{
    theirs_drop(theirs.socket);
    theirs_drop(theirs.listener);
    usrsctp_handle_timers(1000); /* it frees ports from a timer */
    memset(&theirs, 0, sizeof theirs);
    network_clear(&network);
    stop_flows();
}

static void ours_boot(void)
{
    node_stop(&ours);
    node_start(&ours, 1,
               (struct sctp_config){
                   .max_associations = 2,
                   .ppid = PPID,
                   .initial_tsn = BEFORE_WRAP,
                   .timers = {.heartbeat = 500, .sack_delay = 20, .rto_initial = 60, .rto_min = 50},
               });
    network_clear(&network);
    stop_flows();
}

static void theirs_dial(void)
{
    struct sockaddr_conn peer = address_at(SERVER_PORT);
    theirs.socket = theirs_open(CLIENT_PORT);
    assert_int_equal(usrsctp_connect(theirs.socket, (struct sockaddr *)&peer, sizeof peer), -1);
    assert_int_equal(errno, EINPROGRESS);
}

static void ours_dial(void)
{
    assert_true(sctp_ep_connect(ours.sctp, &ours.route, SERVER_PORT, CLIENT_PORT) >= 0);
}

/* The shift follows the latest INIT ACK, so that an INIT of ours must be answered only once. */
static void await_handshake(bool we_dialled, const unsigned *their_event)
{
    unsigned ups = ours.ups;
    network.fault_percent = we_dialled ? 0 : 10;
    network_run(&network, 3 * MS);
    network.fault_percent = 10;
    RUN_UNTIL(&network, ours.ups > ups && *their_event);
}

static int stop(void **state)
{
    theirs_crash();
    node_stop(&ours);
    return 0;
}

static int start(void **state)
{
    role = *(enum role *)*state;
    ours_boot();
    if (role == WE_LISTEN) {
        theirs_dial();
    } else {
        theirs.listener = theirs_open(CLIENT_PORT);
        assert_int_equal(usrsctp_listen(theirs.listener, 1), 0);
        ours_dial();
    }
    await_handshake(role == WE_CONNECT, &theirs.events[SCTP_COMM_UP]);
    return 0;
}

static void start_flows(uint32_t total, uint32_t max_size, uint16_t streams)
{
    to_ours = to_theirs = (struct flow){total, max_size, streams};
    ours.incoming = &to_ours;
    ours.outgoing = &to_theirs;
}

static void exchange(uint32_t total, uint32_t max_size, uint16_t streams)
{
    start_flows(total, max_size, streams);
    RUN_UNTIL(&network, to_ours.received == total && to_theirs.received == total);
}

static void messages_of_every_size_cross_the_tsn_wrap(void **state)
{
    ours.refuse_percent = 20;
    exchange(600, SCTP_MAX_MESSAGE, FLOW_STREAMS);
    assert_in_range(theirs.last_tsn, 600, 100000);
    assert_true(node_counter(&ours, "fast_retransmissions") > 0);
    assert_true(node_counter(&ours, "drop_duplicate") > 0);
    assert_int_equal(node_counter(&ours, "drop_malformed"), 0);
    assert_int_equal(ours.downs, 0);
}

static void small_messages_cross_the_ssn_wrap(void **state)
{
    exchange(66000, 80, 1);
}

static void unordered_messages_arrive_once_each(void **state)
{
    theirs.unordered = true;
    to_ours = (struct flow){300, 5000, 2};
    RUN_UNTIL(&network, ours.messages == 300);
    network_run(&network, 2 * SECOND);
    assert_int_equal(ours.messages, 300);
}

static void a_closed_window_opens_again(void **state)
{
    ours.refusing = true;
    start_flows(300, SCTP_MAX_MESSAGE, FLOW_STREAMS);
    network_run(&network, 30 * SECOND);
    assert_true(node_counter(&ours, "drop_no_window") > 0);
    ours.refusing = false;
    RUN_UNTIL(&network, to_ours.received == to_ours.total);
}

static void heartbeats_keep_an_idle_association_up(void **state)
{
    network.fault_percent = 0;
    network_run(&network, 60 * SECOND);
    assert_true(node_counter(&ours, "packets_out") > 100);
    assert_int_equal(node_counter(&ours, "heartbeats_missed"), 0);
    exchange(10, 100, 1);
}

static void shut_down_under_load(bool by_us)
{
    start_flows(50, SCTP_MAX_MESSAGE, FLOW_STREAMS);
    RUN_UNTIL(&network, to_ours.sent == 50 && to_theirs.sent == 50);
    if (by_us)
        sctp_ep_shutdown(ours.sctp, ours.association);
    else
        assert_int_equal(usrsctp_shutdown(theirs.socket, SHUT_WR), 0);
    /* If the last packet were lost, a late one could draw an ABORT that usrsctp reports. */
    RUN_UNTIL(&network, to_ours.received == 50 && to_theirs.received == 50);
    network.fault_percent = 0;
    RUN_UNTIL(&network, ours.downs && theirs.events[SCTP_SHUTDOWN_COMP]);
    assert_string_equal(ours.reason, "shut down");
}

static void our_shutdown_delivers_everything_first(void **state)
{
    shut_down_under_load(true);
}

static void their_shutdown_delivers_everything_first(void **state)
{
    shut_down_under_load(false);
}

static void our_abort_reaches_them(void **state)
{
    exchange(20, 3000, 2);
    sctp_ep_abort(ours.sctp, ours.association);
    RUN_UNTIL(&network, ours.downs && theirs.events[SCTP_COMM_LOST]);
    assert_string_equal(ours.reason, "aborted locally");
}

static void their_abort_reaches_us(void **state)
{
    exchange(20, 3000, 2);
    assert_true(theirs_send(0, (struct span){theirs.message, 0}, SCTP_ABORT));
    RUN_UNTIL(&network, ours.downs);
    assert_string_equal(ours.reason, "aborted by the peer");
}

static void a_message_over_64_kib_aborts(void **state)
{
    assert_true(theirs_send(0, (struct span){theirs.message, SCTP_MAX_MESSAGE + 1}, 0));
    RUN_UNTIL(&network, ours.downs && theirs.events[SCTP_COMM_LOST]);
    assert_int_equal(node_counter(&ours, "ended_too_large"), 1);
}

/* Quiet, so that no stray packet draws an ABORT from the one that has restarted. */
static void exchange_and_settle(void)
{
    exchange(20, 3000, 2);
    network.fault_percent = 0;
    network_run(&network, 5 * SECOND);
    uint64_t packets = node_counter(&ours, "packets_out");
    RUN_UNTIL(&network, node_counter(&ours, "packets_out") > packets);
    network_run(&network, 5 * MS);
}

static void their_restart_replaces_the_association(void **state)
{
    exchange_and_settle();
    theirs_crash();
    theirs_dial();
    await_handshake(false, &theirs.events[SCTP_COMM_UP]);
    assert_string_equal(ours.reason, "the peer restarted");
    exchange(40, SCTP_MAX_MESSAGE, FLOW_STREAMS);
}

static void our_restart_replaces_the_association(void **state)
{
    exchange_and_settle();
    ours_boot();
    ours_dial();
    await_handshake(true, &theirs.events[SCTP_RESTART]);
    exchange(40, SCTP_MAX_MESSAGE, FLOW_STREAMS);
}

#define IN_ROLE(test, ours)                                                                        \
    {                                                                                              \
#test " " #ours, test, start, stop, &(enum role)                                           \
        {                                                                                          \
            ours                                                                                   \
        }                                                                                          \
    }
#define IN_BOTH_ROLES(test) IN_ROLE(test, WE_LISTEN), IN_ROLE(test, WE_CONNECT)

int main(void)
{
    usrsctp_init_nothreads(0, theirs_output, NULL);
    usrsctp_register_address(&theirs);
    usrsctp_sysctl_set_sctp_rto_min_default(50);
    usrsctp_sysctl_set_sctp_rto_initial_default(60);
    usrsctp_sysctl_set_sctp_rto_max_default(2000);
    usrsctp_sysctl_set_sctp_shutdown_guard_time_default(600);
    usrsctp_sysctl_set_sctp_delayed_sack_time_default(20);
    usrsctp_sysctl_set_sctp_heartbeat_interval_default(20000);
    usrsctp_sysctl_set_sctp_path_rtx_max_default(30);
    usrsctp_sysctl_set_sctp_assoc_rtx_max_default(30);
    network.stations[0] = node_station(&ours);
    network.stations[1] = (struct station){NULL, theirs_receive, theirs_tick};

    const struct CMUnitTest tests[] = {
        IN_BOTH_ROLES(messages_of_every_size_cross_the_tsn_wrap),
        IN_BOTH_ROLES(small_messages_cross_the_ssn_wrap),
        IN_BOTH_ROLES(unordered_messages_arrive_once_each),
        IN_BOTH_ROLES(a_closed_window_opens_again),
        IN_BOTH_ROLES(heartbeats_keep_an_idle_association_up),
        IN_BOTH_ROLES(our_shutdown_delivers_everything_first),
        IN_BOTH_ROLES(their_shutdown_delivers_everything_first),
        IN_BOTH_ROLES(our_abort_reaches_them),
        IN_BOTH_ROLES(their_abort_reaches_us),
        IN_BOTH_ROLES(a_message_over_64_kib_aborts),
        IN_BOTH_ROLES(their_restart_replaces_the_association),
        IN_BOTH_ROLES(our_restart_replaces_the_association),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    usrsctp_deregister_address(&theirs);
    usrsctp_finish();
    return failures;
}
