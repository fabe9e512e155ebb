hss_parts = [base_dep, file_dep, security_dep, threads]
hss_dep = declare_dependency(
  dependencies: hss_parts,
  link_with: static_library('hss', 'csv.c', 'embedded_hss.c', 'sqn_file.c', 'sqn_leases.c',
    'subscribers.c', 'user_db.c', dependencies: hss_parts))
