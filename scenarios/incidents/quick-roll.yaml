# A rolling restart that does not wait. Soon every cache is cold at once, and the disks cannot keep up.
# Cure: --set faults.0.gap=4s, so that each server warms up while the others still answer from memory.
duration: 16s
servers:
  count: 3
  slots: 4
  service: 500us
  storage: { cache: { size: 2MB }, disk: { latency: 4ms, lanes: 1 } } # 250 misses a second
clients: { count: 1 }
workload: { rate: 1500/s, keys: { count: 400 } }
faults:
  - { at: 2s, roll: servers, for: 100ms, gap: 0s }
