# Tuned for corei7, gcc clears each message with `rep stos`, which is slow to start: it doubles the
# gateway's cost. This tuning uses vector stores, and needs no newer CPU.
no_rep_stos = '-mtune=znver3'

hss_parts = [base_dep, file_dep, security_dep, threads]
hss_dep = declare_dependency(
  dependencies: hss_parts,
  link_with: static_library('hss', 'csv.c', 'embedded_hss.c', 'sqn_file.c', 'sqn_leases.c',
    'subscribers.c', 'user_db.c', c_args: no_rep_stos, dependencies: hss_parts))
