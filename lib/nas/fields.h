/*
 * The fields of struct nas_message, one for each meaning of an information element. Clauses are
 * those of TS 24.301. A field never includes the element's identifier or length.
 */
#pragma once

/* Elements whose value is an octet or half of one, held as uint8_t. */
#define NAS_OCTET_FIELDS(X)                                                                        \
    X(attach_type)                    /* 9.9.3.11, enum nas_attach_type */                         \
    X(attach_result)                  /* 9.9.3.10, enum nas_attach_result */                       \
    X(update_type)                    /* 9.9.3.14, enum nas_update_type */                         \
    X(update_result)                  /* 9.9.3.13, enum nas_update_result */                       \
    X(detach_type)                    /* 9.9.3.7, enum nas_detach_type */                          \
    X(service_type)                   /* 9.9.3.27, or 9.9.3.47 for the control plane */            \
    X(ksi)                            /* 9.9.3.21, with NAS_KSI_MAPPED */                          \
    X(non_current_ksi)                /* 9.9.3.21 */                                               \
    X(gprs_cksn)                      /* 9.9.3.4a */                                               \
    X(identity_type)                  /* 9.9.3.17, enum nas_identity_type */                       \
    X(algorithms)                     /* 9.9.3.23, see nas_algorithms() */                         \
    X(imeisv_request)                 /* 9.9.3.18, 1 to ask */                                     \
    X(emm_cause)                      /* 9.9.3.9, enum emm_cause */                                \
    X(extended_emm_cause)             /* 9.9.3.26A */                                              \
    X(tmsi_status)                    /* 9.9.3.31 */                                               \
    X(old_guti_type)                  /* 9.9.3.45, 1 if mapped */                                  \
    X(additional_update_type)         /* 9.9.3.0B */                                               \
    X(additional_update_result)       /* 9.9.3.0A */                                               \
    X(additional_information_request) /* 9.9.3.55 */                                               \
    X(voice_domain_preference)        /* 9.9.3.44 */                                               \
    X(device_properties)              /* 9.9.2.0A */                                               \
    X(ms_network_feature_support)     /* 9.9.3.20A, 1 if the extended T3412 is understood */       \
    X(radio_capability_update)        /* 9.9.3.35 */                                               \
    X(csfb_response)                  /* 9.9.3.5 */                                                \
    X(generic_container_type)         /* 9.9.3.42 */                                               \
    X(local_time_zone)                /* 9.9.3.29 */                                               \
    X(daylight_saving_time)           /* 9.9.3.6, in hours */                                      \
    X(t3324)                          /* GPRS timer 2 */                                           \
    X(t3346)                          /* GPRS timer 2 */                                           \
    X(t3402)                          /* GPRS timer, or GPRS timer 2 in a reject */                \
    X(t3412)                          /* GPRS timer */                                             \
    X(t3412_extended)                 /* GPRS timer 3 */                                           \
    X(t3423)                          /* GPRS timer */                                             \
    X(t3442)                          /* GPRS timer */                                             \
    X(t3448)                          /* GPRS timer 2 */                                           \
    X(back_off_timer)                 /* T3396 too; GPRS timer 3 */                                \
    X(extended_drx)                   /* 9.9.3.46: paging time window, then cycle */               \
    X(esm_cause)                      /* 9.9.4.4, enum esm_cause */                                \
    X(request_type)                   /* 9.9.4.14, enum nas_request_type */                        \
    X(pdn_type)                       /* 9.9.4.10, enum pdn_type */                                \
    X(esm_information_transfer)       /* 9.9.4.5, bit 1 */                                         \
    X(linked_ebi)                     /* 9.9.4.6, also the bearer whose filters are to change */   \
    X(llc_sapi)                       /* 9.9.4.7 */                                                \
    X(radio_priority)                 /* 9.9.4.13 */                                               \
    X(packet_flow_id)                 /* 9.9.4.8 */                                                \
    X(reattempt_indicator)            /* 9.9.4.13A */                                              \
    X(notification_indicator)         /* 9.9.4.7A */                                               \
    X(release_assistance)             /* 9.9.4.25 */

/* All other elements, held as struct span. lib/nas/ie.h converts their values. */
#define NAS_SPAN_FIELDS(X)                                                                         \
    X(eps_identity)                   /* 9.9.3.12: who sends an Attach, TAU or Detach Request */   \
    X(guti)                           /* 9.9.3.12: the GUTI that the MME assigns */                \
    X(additional_guti)                /* 9.9.3.12 */                                               \
    X(mobile_identity)                /* 9.9.2.3: Identity Response, M-TMSI or MS identity */      \
    X(imeisv)                         /* 9.9.2.3 */                                                \
    X(esm_container)                  /* 9.9.3.15 */                                               \
    X(ue_network_capability)          /* 9.9.3.34 */                                               \
    X(ms_network_capability)          /* 9.9.3.20 */                                               \
    X(replayed_security_capability)   /* 9.9.3.36 */                                               \
    X(additional_security_capability) /* 9.9.3.53, as sent or as replayed */                       \
    X(rand)                           /* 9.9.3.3 */                                                \
    X(autn)                           /* 9.9.3.2 */                                                \
    X(res)                            /* 9.9.3.4 */                                                \
    X(auts)                           /* 9.9.3.1 */                                                \
    X(hash_mme)                       /* 9.9.3.50 */                                               \
    X(replayed_message)               /* 9.9.3.51 */                                               \
    X(nonce_ue)                       /* 9.9.3.25 */                                               \
    X(nonce_mme)                      /* 9.9.3.25 */                                               \
    X(tai_list)                       /* 9.9.3.33 */                                               \
    X(last_visited_tai)               /* 9.9.3.32 */                                               \
    X(lai)                            /* 9.9.2.2, old or new */                                    \
    X(old_ptmsi_signature)            /* 9.9.3.26 */                                               \
    X(drx_parameter)                  /* 9.9.3.8 */                                                \
    X(bearer_status)                  /* 9.9.2.1 */                                                \
    X(classmark_2)                    /* 9.9.2.4 */                                                \
    X(classmark_3)                    /* 9.9.2.5 */                                                \
    X(supported_codecs)               /* 9.9.2.10 */                                               \
    X(nri_container)                  /* 9.9.3.24A */                                              \
    X(equivalent_plmns)               /* 9.9.2.8 */                                                \
    X(emergency_numbers)              /* 9.9.3.37 */                                               \
    X(network_feature_support)        /* 9.9.3.12A */                                              \
    X(full_network_name)              /* 9.9.3.24 */                                               \
    X(short_network_name)             /* 9.9.3.24 */                                               \
    X(universal_time)                 /* 9.9.3.30 */                                               \
    X(message_container)              /* 9.9.3.22, or 9.9.3.43 in a generic transport */           \
    X(additional_information)         /* 9.9.2.0 */                                                \
    X(apn)                            /* 9.9.4.1, for apn_decode() */                              \
    X(pdn_address)                    /* 9.9.4.9 */                                                \
    X(eps_qos)                        /* 9.9.4.3 */                                                \
    X(extended_eps_qos)               /* 9.9.4.30 */                                               \
    X(apn_ambr)                       /* 9.9.4.2 */                                                \
    X(extended_apn_ambr)              /* 9.9.4.29 */                                               \
    X(tft)                            /* 9.9.4.16, or the traffic flow aggregate of 9.9.4.15 */    \
    X(pco)                            /* 9.9.4.11 */                                               \
    X(extended_pco)                   /* 9.9.4.26 */                                               \
    X(transaction_id)                 /* 9.9.4.17 */                                               \
    X(negotiated_qos)                 /* 9.9.4.12 */                                               \
    X(user_data)                      /* 9.9.4.24 */
