# A new server has an empty cache. It gets its full share of reads at once, which is more than its disk can serve.
# Cure: --set clients.slowStart=10s
duration: 14s
replication: { factor: 3 }
servers:
  count: 3
  slots: 4
  service: 500us
  storage: { cache: { size: 2MB }, disk: { latency: 4ms, lanes: 1 } } # 250 misses a second
clients: { count: 1, policy: round-robin }
workload: { rate: 2000/s, keys: { count: 1000 } }
faults:
  - { at: 2s, add: 1 }
