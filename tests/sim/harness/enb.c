#include "tests/sim/harness/enb.h"

#include "lib/base/clock.h"

#define MAX_LINKS 16384
#define FIRST_ENB_ADDRESS 0xc0000201

static struct enb enbs[SIM_MAX_ENBS];
static unsigned enb_count;
static struct link links[MAX_LINKS];
static unsigned link_count;

static struct s1ap_message draft;
static struct s1ap_message received;
static struct s1ap_scratch fragments;
static struct parcel *in_hand; /* what `received` points into */

void enbs_reset(void)
{
    discard_downlink();
    enb_count = 0;
    link_count = 0;
}

bool enb_receives(void *context, uint32_t association, uint16_t stream, struct span pdu,
                  uint64_t stamp)
{
    struct enb *enb = &enbs[association];
    struct s1ap_peek peek;
    assert_true(s1ap_peek(pdu, &peek));
    assert_true(stream < enb->streams);
    if (enb->congested)
        return false;
    capture("s1ap", s1ap_type_name(peek.type), pdu);
    queue_add(&enb->inbox, pdu)->stream = stream;
    return true;
}

bool enb_is_congested(void *context, uint32_t association)
{
    return enbs[association].slow;
}

void enb_is_aborted(void *context, uint32_t association)
{
    enbs[association].aborted = true;
}

struct enb *enb_new(uint16_t streams)
{
    assert_true(enb_count < SIM_MAX_ENBS);
    const struct tai_range *served = &sim.config.tai_ranges[0];
    struct enb *enb = &enbs[enb_count];
    *enb = (struct enb){
        .association = enb_count,
        .id = {served->plmn, S1AP_ENB_MACRO, 0x100 + enb_count},
        .tai = {served->plmn, served->first_tac},
        .streams = streams,
    };
    struct ip_endpoint address = {ip_from_v4(FIRST_ENB_ADDRESS + enb_count++), S1AP_SCTP_PORT};
    front_up(sim.front, enb->association, &address, streams);
    return enb;
}

void enb_set_up(struct enb *enb)
{
    send_s1ap(enb, s1_setup_request(enb));
    expect_from_mme(enb, S1AP_S1_SETUP_RESPONSE);
    assert_int_equal(in_hand->stream, 0);
}

struct enb *enb_ready(void)
{
    struct enb *enb = enb_new(10);
    enb_set_up(enb);
    return enb;
}

void enb_lose(struct enb *enb)
{
    front_down(sim.front, enb->association, "the test cut it off");
    settle();
}

struct link *link_new(struct phone *phone, struct enb *enb)
{
    assert_true(link_count < MAX_LINKS);
    struct link *link = &links[link_count++];
    *link = (struct link){
        .enb = enb, .phone = phone, .enb_ue_id = link_count, .erabs = ebi_bit(EBI_FIRST)};
    return link;
}

struct link *link_by_id(uint32_t enb_ue_id)
{
    return enb_ue_id - 1 < link_count ? &links[enb_ue_id - 1] : NULL;
}

struct s1ap_message *s1_setup_request(const struct enb *enb)
{
    s1ap_init(&draft, S1AP_S1_SETUP_REQUEST);
    S1AP_SET(&draft, global_enb_id, enb->id);
    S1AP_SET(&draft, paging_drx, S1AP_DRX_128);
    S1AP_PUT(&draft, supported_tas)->count = 1;
    draft.supported_tas.items[0] = (struct s1ap_supported_ta){enb->tai.tac, 1, {enb->tai.plmn}};
    return &draft;
}

struct s1ap_message *ue_message(const struct link *link, enum s1ap_type type)
{
    s1ap_init(&draft, type);
    s1ap_set_ue_ids(&draft, link->mme_ue_id, link->enb_ue_id);
    S1AP_SET(&draft, tai, link->enb->tai);
    S1AP_SET(&draft, ecgi, (struct ecgi){link->enb->tai.plmn, link->enb->id.id << 8});
    S1AP_SET(&draft, rrc_cause, S1AP_RRC_MO_SIGNALLING);
    return &draft;
}

struct s1ap_message *with_cause(struct s1ap_message *message, enum s1ap_cause cause)
{
    S1AP_SET(message, cause, cause);
    return message;
}

struct fteid enb_tunnel(const struct link *link, unsigned ebi)
{
    return (struct fteid){link->enb_ue_id | (ebi - EBI_FIRST) << 24,
                          ip_from_v4(FIRST_ENB_ADDRESS + link->enb->association)};
}

struct s1ap_message *erab_message(const struct link *link, enum s1ap_type type, ebi_set erabs)
{
    struct s1ap_message *message = ue_message(link, type);
    for_each_ebi (ebi, erabs)
        S1AP_ADD_ERAB(message, erabs, (uint8_t)ebi)->tunnel = enb_tunnel(link, ebi);
    return message;
}

ebi_set listed(const struct s1ap_erabs *erabs)
{
    ebi_set ids = 0;
    for (unsigned i = 0; i < erabs->count; i++)
        ids |= ebi_bit(erabs->items[i].id);
    return ids;
}

struct s1ap_message *context_setup_response(const struct link *link)
{
    return erab_message(link, S1AP_INITIAL_CONTEXT_SETUP_RESPONSE, link->erabs);
}

uint8_t *encode_s1ap(const struct s1ap_message *message, size_t *len)
{
    static uint8_t pdu[S1AP_MAX_PDU];
    *len = s1ap_encode(message, pdu, sizeof pdu);
    assert_int_not_equal(*len, 0);
    return pdu;
}

void send_bytes(struct enb *enb, struct span pdu)
{
    assert_true(front_receive(sim.front, enb->association, pdu, sim.clock.now_ms * NS_PER_MS));
    settle();
}

void send_s1ap(struct enb *enb, const struct s1ap_message *message)
{
    struct span pdu;
    pdu.data = encode_s1ap(message, &pdu.len);
    send_bytes(enb, pdu);
}

static const struct s1ap_message *decode(const struct parcel *parcel)
{
    assert_int_equal(s1ap_decode(parcel_body(parcel), &received, &fragments), S1AP_OK);
    return &received;
}

static const struct s1ap_message *take(struct parcel **at)
{
    free(in_hand);
    in_hand = queue_take(at);
    return in_hand ? decode(in_hand) : NULL;
}

static const struct s1ap_message *require(const struct s1ap_message *message, enum s1ap_type type)
{
    assert_string_equal(message ? s1ap_type_name(message->type) : "nothing", s1ap_type_name(type));
    return message;
}

const struct s1ap_message *next_from_mme(struct enb *enb)
{
    return take(&enb->inbox);
}

const struct s1ap_message *expect_from_mme(struct enb *enb, enum s1ap_type type)
{
    return require(take(&enb->inbox), type);
}

static bool is_for(const struct link *link, const struct s1ap_message *message)
{
    if (S1AP_HAS(message, enb_ue_s1ap_id))
        return message->enb_ue_s1ap_id == link->enb_ue_id;
    return S1AP_HAS(message, mme_ue_s1ap_id) && message->mme_ue_s1ap_id == link->mme_ue_id;
}

const struct s1ap_message *next_s1ap(struct link *link)
{
    struct parcel **at = &link->enb->inbox;
    while (*at && !is_for(link, decode(*at)))
        at = &(*at)->next;
    const struct s1ap_message *message = take(at);
    if (!message || message->type == S1AP_ERROR_INDICATION)
        return message;
    if (!link->mme_ue_id || !link->stream) {
        link->mme_ue_id = link->mme_ue_id ? link->mme_ue_id : message->mme_ue_s1ap_id;
        link->stream = in_hand->stream;
    }
    /* TS 36.412 7 */
    assert_int_equal(message->mme_ue_s1ap_id, link->mme_ue_id);
    assert_int_equal(in_hand->stream, link->stream);
    assert_true(link->stream > 0 || link->enb->streams == 1);
    return message;
}

const struct s1ap_message *expect_s1ap(struct link *link, enum s1ap_type type)
{
    return require(next_s1ap(link), type);
}

void expect_error(struct enb *enb, enum s1ap_cause cause)
{
    assert_int_equal(expect_from_mme(enb, S1AP_ERROR_INDICATION)->cause, cause);
}

void expect_silence(void)
{
    for (unsigned i = 0; i < enb_count; i++)
        if (enbs[i].inbox)
            fail_msg("eNB %u has an unread %s", i, s1ap_type_name(decode(enbs[i].inbox)->type));
}

void discard_downlink(void)
{
    for (unsigned i = 0; i < enb_count; i++)
        queue_clear(&enbs[i].inbox);
}
