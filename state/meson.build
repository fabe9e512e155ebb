tables_dep = declare_dependency(
  dependencies: [mme_dep, libm],
  link_with: static_library('tables',
    'blob.c', 'changes.c', 'index.c', 'layout.c', 'memory.c', 'prefetch.c', 'record.c',
    'tables.c',
    dependencies: mme_dep))

store_dep = declare_dependency(
  dependencies: [tables_dep, hiredis, threads],
  link_with: static_library('store', 'redis.c', 'restore.c', 'store.c',
    dependencies: [tables_dep, hiredis]))
