# A node that rejects requests at once attracts nearly all of them: it never has any outstanding, so it looks least loaded.
# Compare: --set clients.policy=p2c or round-robin. Cure: --set clients.retries.onRejection=true
duration: 5s
network: { delay: 50us } # so a rejection is back in 0.1 ms
servers: { count: 3, slots: 100, service: 100ms }
clients: { count: 1, policy: lor }
workload: { rate: 1000/s }
faults:
  - { at: 0s, reject: server-3 }
