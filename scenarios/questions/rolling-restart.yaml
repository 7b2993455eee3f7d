# How long should a rolling restart wait between servers? See docs/guides/planning-a-rolling-restart.md.
duration: 10s
servers:
  count: 3
  slots: 4
  service: 500us
  storage: { cache: { size: 2MB }, disk: { latency: 4ms, lanes: 1 } } # a restarted server's cache is empty
clients: { count: 1 }
workload: { rate: 800/s, keys: { count: 300 } }
faults:
  - { at: 1s, roll: servers, for: 100ms, gap: 1s }
expect:
  - latencyMs.p99 < 8ms
  - requests.failed == 0
