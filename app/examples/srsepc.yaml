# In the place of srsepc with its default epc.conf: MME, HSS, gateway and user plane in one process.
# It needs the kernel's SCTP, and root or CAP_NET_ADMIN for the TUN device:
#   sudo build/fastmme -c app/examples/srsepc.yaml
mme:
  s1ap:
    server:
      - address: 127.0.1.100
  gummei:
    - {plmn_id: {mcc: 001, mnc: 01}, mme_gid: 0x0001, mme_code: 0x1a}
  tai:
    - {plmn_id: {mcc: 001, mnc: 01}, tac: 0x0007}
  security:
    integrity_order: [EIA1, EIA2]
    ciphering_order: [EEA0]
fastmme:
  subscribers: user_db.csv # point this at srsepc's own file
  fallback_apn: default
  gateway:
    s1u_address: 127.0.1.100
    user_plane: true
    tun: srs_spgw_sgi
    apns:
      - {name: srsapn, pool: 172.16.0.1/24, dns: 8.8.8.8}
