# A batch job reads large values as fast as it can. The servers are nearly idle, but the service waits for their links.
# Cure: --set clients.groups.batch.workload.throttle=100/s
duration: 6s
network: { bandwidth: 1Gbps } # a value of 1 MB takes 8 ms
servers: { count: 3, slots: 8, service: 500us }
clients:
  groups:
    web: { count: 2, workload: { rate: 1000/s } }
    batch: { count: 1, workload: { threads: 24, values: 1MB } }
