# Twenty clients have each learned that server-1 is the fast one. When they read at the same instant, all go there.
# Cure: --set clients.policy=p2c, whose random choices spread the clients over the replicas.
duration: 8s
servers: { count: 3, slots: 1, service: 2ms }
clients: { count: 20, policy: c3 }
workload: { threads: 20, throttle: 20/s } # each client reads once a second
faults:
  - { at: 0s, slow: [server-2, server-3], factor: 10, for: 6s } # ends just as the clients all read
  - { at: 5s, pause: clients, for: 1s } # makes every client send its next read at 6 s
