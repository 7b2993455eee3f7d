# How many servers keep p99 under 25 ms when one of three zones is lost? See docs/guides/sizing-for-zone-loss.md.
duration: 4s
network:
  regions: [a, b, c]
  roundTrips: { a: { b: 1ms, c: 1ms }, b: { c: 1ms } }
replication: { factor: 3, readConcern: quorum }
servers: { count: 6, slots: 2, service: { exponential: 3ms } }
clients: { count: 3, timeout: 50ms, retries: { attempts: 3 }, ejection: { after: 2 } }
workload: { rate: 1500/s }
faults:
  - { at: 1s, crash: a.servers }
expect:
  - { that: latencyMs.p99 < 25ms, from: 2s } # once the clients have noticed
  - requests.failed / requests.issued < 0.1%
