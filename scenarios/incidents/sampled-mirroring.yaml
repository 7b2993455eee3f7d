# After ten minutes of mirroring 1% of reads, the backup has cached less than half of the keys.
# Compare: --set replication.hints=none. Cure: --set replication.hints.targets=all
duration: 620s # try --clock virtual
sample: 100ms
replication: { mode: primary-backup, factor: 3, hints: mirrored }
servers:
  count: 3
  slots: 16
  service: 1ms
  storage: { cache: { size: 100MB }, disk: { latency: 5ms, lanes: 16 } } # the cache can hold every key
clients: { count: 1 }
workload:
  rate: 1000/s
  keys: { count: 10000, distribution: uniform }
faults:
  - { at: 600s, switchReads: server-2 }
