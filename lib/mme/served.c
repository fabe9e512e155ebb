#include "lib/mme/served.h"

bool serves_plmn(const struct mme_config *config, struct plmn plmn)
{
    for (unsigned i = 0; i < config->tai_range_count; i++)
        if (plmn_equal(config->tai_ranges[i].plmn, plmn))
            return true;
    return false;
}

static size_t range_size(const struct tai_range *range)
{
    return range->last_tac - range->first_tac + 1U;
}

/* Where `tai` stands among the served TAIs of its PLMN. */
static bool find_position(const struct mme_config *config, struct tai tai, size_t *position)
{
    *position = 0;
    for (unsigned i = 0; i < config->tai_range_count; i++) {
        const struct tai_range *range = &config->tai_ranges[i];
        if (!plmn_equal(range->plmn, tai.plmn))
            continue;
        if (tai.tac >= range->first_tac && tai.tac <= range->last_tac) {
            *position += tai.tac - range->first_tac;
            return true;
        }
        *position += range_size(range);
    }
    return false;
}

bool serves_tai(const struct mme_config *config, struct tai tai)
{
    size_t position;
    return find_position(config, tai, &position);
}

bool serves_gummei(const struct mme_config *config, struct gummei gummei)
{
    for (unsigned i = 0; i < config->gummei_count; i++)
        if (gummei_equal(config->gummeis[i], gummei))
            return true;
    return false;
}

struct gummei served_gummei(const struct mme_config *config, struct plmn plmn)
{
    for (unsigned i = 0; i < config->gummei_count; i++)
        if (plmn_equal(config->gummeis[i].plmn, plmn))
            return config->gummeis[i];
    return config->gummeis[0];
}

size_t served_tai_list(const struct mme_config *config, struct tai tai,
                       struct tai list[NAS_MAX_TAIS])
{
    size_t skip;
    if (!find_position(config, tai, &skip)) {
        list[0] = tai;
        return 1;
    }
    skip -= skip % NAS_MAX_TAIS;
    size_t count = 0;
    for (unsigned i = 0; i < config->tai_range_count && count < NAS_MAX_TAIS; i++) {
        const struct tai_range *range = &config->tai_ranges[i];
        if (!plmn_equal(range->plmn, tai.plmn))
            continue;
        for (size_t n = skip; n < range_size(range) && count < NAS_MAX_TAIS; n++)
            list[count++] = (struct tai){tai.plmn, (uint16_t)(range->first_tac + n)};
        skip -= min_size(skip, range_size(range));
    }
    return count;
}
