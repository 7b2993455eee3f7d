# The server never recovers from one pause: retries triple the load, and every request times out before it is served.
# Cure: --set clients.retries.attempts=1, or --set 'clients.retries.budget={}'
duration: 20s
servers: { count: 1, slots: 4, service: 4ms } # a capacity of 1,000 requests a second
clients:
  count: 3
  timeout: 250ms
  retries: { attempts: 3, sameReplica: true }
workload: { rate: 600/s }
faults:
  - { at: 4s, pause: server-1, for: 2s }
