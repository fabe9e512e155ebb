/* Timers, time zones and the time of day. */
#include <stdlib.h>

#include "lib/nas/ie.h"

#define MINUTE 60
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

/* A timer is a unit in three bits and a count in five. */
#define UNIT_SHIFT 5
#define COUNT_MAX 31
#define UNIT_DEACTIVATED 7

struct timer_unit {
    uint8_t code;
    uint32_t seconds;
};

/* Finest first. Each is a multiple of the one before, so the first that fits is the closest. */
static const struct timer_unit timer_units[] = {{0, 2}, {1, MINUTE}, {2, 6 * MINUTE}};
static const struct timer_unit timer3_units[] = {
    {3, 2}, {4, 30}, {5, MINUTE}, {0, 10 * MINUTE}, {1, HOUR}, {2, 10 * HOUR}, {6, 320 * HOUR},
};

#define BACK_OFF_UNITS (ARRAY_SIZE(timer3_units) - 1)

static uint8_t encode_timer(const struct timer_unit *units, size_t count, uint32_t seconds)
{
    if (seconds == NAS_TIMER_DEACTIVATED)
        return UNIT_DEACTIVATED << UNIT_SHIFT;
    for (size_t i = 0; i < count; i++)
        if (seconds <= COUNT_MAX * units[i].seconds)
            return (uint8_t)(units[i].code << UNIT_SHIFT |
                             (seconds + units[i].seconds - 1) / units[i].seconds);
    return (uint8_t)(units[count - 1].code << UNIT_SHIFT | COUNT_MAX);
}

static uint32_t decode_timer(const struct timer_unit *units, size_t count, uint32_t default_unit,
                             uint8_t value)
{
    unsigned code = value >> UNIT_SHIFT;
    if (code == UNIT_DEACTIVATED)
        return NAS_TIMER_DEACTIVATED;
    for (size_t i = 0; i < count; i++)
        if (units[i].code == code)
            return (value & COUNT_MAX) * units[i].seconds;
    return (value & COUNT_MAX) * default_unit;
}

uint8_t nas_timer_encode(uint32_t seconds)
{
    return encode_timer(timer_units, ARRAY_SIZE(timer_units), seconds);
}

uint32_t nas_timer_decode(uint8_t value)
{
    return decode_timer(timer_units, ARRAY_SIZE(timer_units), MINUTE, value);
}

uint8_t nas_timer3_encode(uint32_t seconds)
{
    return encode_timer(timer3_units, ARRAY_SIZE(timer3_units), seconds);
}

uint32_t nas_timer3_decode(uint8_t value)
{
    return decode_timer(timer3_units, ARRAY_SIZE(timer3_units), HOUR, value);
}

uint8_t nas_back_off_encode(uint32_t seconds)
{
    return encode_timer(timer3_units, BACK_OFF_UNITS, seconds);
}

uint32_t nas_back_off_decode(uint8_t value)
{
    return decode_timer(timer3_units, BACK_OFF_UNITS, HOUR, value);
}

/* Two decimal digits, the tens in the low half (TS 23.040 9.2.3.11). */
static uint8_t to_semi_octets(unsigned number)
{
    return (uint8_t)(number % 10 << 4 | number / 10 % 10);
}

static int from_semi_octets(uint8_t octet)
{
    return (octet & 0x0f) * 10 + (octet >> 4);
}

#define ZONE_WEST 0x08
#define ZONE_MINUTES 15
#define ZONE_MAX_QUARTERS 79

uint8_t nas_time_zone_encode(int minutes)
{
    int quarters = minutes / ZONE_MINUTES;
    return to_semi_octets(min_size(abs(quarters), ZONE_MAX_QUARTERS)) |
           (quarters < 0 ? ZONE_WEST : 0);
}

int nas_time_zone_decode(uint8_t value)
{
    int minutes = from_semi_octets(value & ~ZONE_WEST) * ZONE_MINUTES;
    return value & ZONE_WEST ? -minutes : minutes;
}

#define START_OF_2000 946684800
/* In this century every fourth year is a leap year, starting with the first. */
#define FOUR_YEARS (4 * 365 + 1)

static unsigned days_before_year(unsigned year)
{
    return (year * FOUR_YEARS + 3) / 4;
}

/* `month` counts from 0, and may be 12. */
static unsigned days_before_month(unsigned year, unsigned month)
{
    static const uint16_t days[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    return days_before_year(year) + days[month] + (month >= 2 && year % 4 == 0);
}

struct span nas_universal_time_encode(time_t utc, int zone_minutes,
                                      uint8_t out[NAS_UNIVERSAL_TIME_SIZE])
{
    uint32_t seconds = utc > START_OF_2000 ? (uint32_t)(utc - START_OF_2000) : 0;
    unsigned day = seconds / DAY;
    unsigned year = day * 4 / FOUR_YEARS;
    unsigned month = 0;
    while (month < 11 && day >= days_before_month(year, month + 1))
        month++;
    out[0] = to_semi_octets(year);
    out[1] = to_semi_octets(month + 1);
    out[2] = to_semi_octets(day - days_before_month(year, month) + 1);
    out[3] = to_semi_octets(seconds % DAY / HOUR);
    out[4] = to_semi_octets(seconds % HOUR / MINUTE);
    out[5] = to_semi_octets(seconds % MINUTE);
    out[6] = nas_time_zone_encode(zone_minutes);
    return (struct span){out, NAS_UNIVERSAL_TIME_SIZE};
}

bool nas_universal_time_decode(struct span value, time_t *utc, int *zone_minutes)
{
    if (value.len < NAS_UNIVERSAL_TIME_SIZE)
        return false;
    const uint8_t *in = value.data;
    int month = from_semi_octets(in[1]);
    if (month < 1 || month > 12)
        return false;
    time_t days =
        (time_t)days_before_month(from_semi_octets(in[0]), month - 1) + from_semi_octets(in[2]) - 1;
    *utc = START_OF_2000 + days * DAY + from_semi_octets(in[3]) * HOUR +
           from_semi_octets(in[4]) * MINUTE + from_semi_octets(in[5]);
    *zone_minutes = nas_time_zone_decode(in[6]);

    /* A date or time that does not exist comes back as another. */
    uint8_t again[NAS_UNIVERSAL_TIME_SIZE];
    nas_universal_time_encode(*utc, 0, again);
    return memcmp(again, in, NAS_UNIVERSAL_TIME_SIZE - 1) == 0;
}
