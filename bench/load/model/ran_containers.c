/* The transparent containers of an S1 handover, in aligned PER (TS 36.413 9.2.1.7, 8 and 31). */
#include "bench/load/model/ran_private.h"

#include "lib/s1ap/codec.h"

#define CELL_IDENTITY_BITS 28
#define CELL_SIZE_MEDIUM 2
#define PDCP_SN_MASK 0xfff
#define STATUS_ITEM_ID 89
#define STATUS_ITEM_LEN 11

/* The RRC message selects criticalExtensionsFuture (TS 36.331 10.2.2), and then names the phone. */
#define RRC_OFFSET 2
#define RRC_LEN 4
#define RRC_FUTURE 0x80

/* Both containers are a sequence that starts with an RRC message, and has no optional member. */
static struct aper_writer begin_container(uint32_t phone, uint8_t out[RAN_CONTAINER_SIZE])
{
    struct aper_writer writer = aper_writer_of(out, RAN_CONTAINER_SIZE);
    aper_put_number(&writer, RRC_LEN, RRC_OFFSET);
    aper_put_number(&writer, (uint32_t)RRC_FUTURE << 24 | phone, RRC_LEN);
    return writer;
}

static struct span written(const struct aper_writer *writer, const uint8_t *out)
{
    return (struct span){out, (size_t)(writer->at - out)};
}

static void put_cell(struct aper_writer *writer, struct ecgi cell)
{
    aper_put_bits(writer, 0, 2);
    s1ap_put_plmn(writer, cell.plmn);
    aper_put_fixed(writer, cell.cell_id, CELL_IDENTITY_BITS);
}

struct span ran_source_container(const struct ran *ran, uint32_t phone,
                                 uint8_t out[RAN_CONTAINER_SIZE])
{
    const struct ran_ue *ue = &ran->ues[phone];
    struct aper_writer writer = begin_container(phone, out);
    put_cell(&writer, ran_cell(ran, ue->other.enb));
    /* A history of one item, which is an E-UTRAN cell with no extension. */
    aper_put_bits(&writer, 0, 4);
    aper_put_bits(&writer, 0, 3 + 2);
    put_cell(&writer, ran_cell(ran, ue->serving.enb));
    aper_put_bits(&writer, CELL_SIZE_MEDIUM, 2 + 3);
    aper_put_number(&writer, ue->s1_handovers, 2); /* seconds in that cell */
    return written(&writer, out);
}

uint32_t ran_phone_in_container(const struct ran *ran, struct span container)
{
    if (container.len < RRC_OFFSET + RRC_LEN)
        return RAN_NO_PHONE;
    uint32_t phone = load_be24(container.data + RRC_OFFSET + 1);
    return phone < ran->config.phones ? phone : RAN_NO_PHONE;
}

struct span ran_target_container(uint32_t phone, uint8_t out[RAN_CONTAINER_SIZE])
{
    struct aper_writer writer = begin_container(phone, out);
    return written(&writer, out);
}

/* A COUNT whose hyper frame number is 0. */
static void put_count(struct aper_writer *writer, uint32_t sequence_number)
{
    aper_put_bits(writer, 0, 2);
    aper_put_number(writer, sequence_number & PDCP_SN_MASK, 2);
    aper_put_number(writer, 0, 2);
}

struct span ran_status_container(const struct ran *ran, uint32_t phone,
                                 uint8_t out[RAN_CONTAINER_SIZE])
{
    uint16_t bearers = phone_bearers(&ran->phones[phone]);
    struct aper_writer writer = aper_writer_of(out, RAN_CONTAINER_SIZE);
    aper_put_bits(&writer, 0, 2);
    aper_put_number(&writer, (uint32_t)__builtin_popcount(bearers) - 1, 1);
    while (bearers) {
        aper_put_number(&writer, STATUS_ITEM_ID, 2);
        aper_put_bits(&writer, S1AP_IGNORE, 2);
        aper_put_number(&writer, STATUS_ITEM_LEN, 1);
        aper_put_number(&writer, take_ebi(&bearers), 1);
        put_count(&writer, phone);
        put_count(&writer, phone >> 12);
    }
    return written(&writer, out);
}
