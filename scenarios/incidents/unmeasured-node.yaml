# A node with no measurements ranks first, and gets every read until its first answer comes back.
# Cure: --set clients.policy=lor, which counts outstanding requests and so needs no answer to see the queue grow.
duration: 2s
sample: 50ms
servers: { count: 3, slots: 4, service: 2ms }
clients: { count: 1, policy: ars }
workload: { rate: 1000/s }
faults:
  - { at: 0s, pause: server-3, for: 200ms } # the new node is still starting up
