# The snitch forgets its samples every 5 s. The slow replica then has no score, ranks first, and causes a latency spike.
# Cure: --set clients.policy.resetEvery=10min, or --set clients.hedge.after=5ms
duration: 12s
sample: 100ms
servers: { count: 3, slots: 100, service: 2ms }
clients: { count: 1, policy: { name: snitch, resetEvery: 5s } }
workload: { rate: 1000/s }
faults:
  - { at: 0s, slow: server-1, factor: 25 } # so its service time is 50 ms
