# An MME on loopback that needs neither root nor hugepages:
#   build/fastmme -c app/examples/loopback.yaml
#   build/fastmme-load --transport udp --ues 2
mme:
  s1ap:
    server:
      - address: 127.0.0.2
  gummei:
    - {plmn_id: {mcc: 999, mnc: 70}, mme_gid: 2, mme_code: 1}
  tai:
    - {plmn_id: {mcc: 999, mnc: 70}, tac: 1}
  security:
    integrity_order: [EIA2, EIA1, EIA3]
    ciphering_order: [EEA2, EEA1, EEA3, EEA0]
fastmme:
  transport: udp
  udp_port: 9899
  workers: 2
  subscribers: user_db.csv
  redis: redis://127.0.0.1:6379
  control: fastmme.sock
