/* Which areas and identities are this MME's. */
#pragma once

#include "lib/mme/config.h"
#include "lib/nas/ie.h"

bool serves_plmn(const struct mme_config *config, struct plmn plmn);
bool serves_tai(const struct mme_config *config, struct tai tai);
bool serves_gummei(const struct mme_config *config, struct gummei gummei);
/* The GUMMEI for a UE that selected `plmn`: that PLMN's first, or else the first of all. */
struct gummei served_gummei(const struct mme_config *config, struct plmn plmn);
/*
 * The TAI list for a UE in the served `tai`. The TAIs of its PLMN are cut, in the order of the
 * configuration, into lists of 16, so every TAI of a list gives that same list. Returns the count.
 */
size_t served_tai_list(const struct mme_config *config, struct tai tai,
                       struct tai list[NAS_MAX_TAIS]);
