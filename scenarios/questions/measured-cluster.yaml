# What is known about a cluster that was load-tested. `fit` supplies the rest. See docs/guides/matching-a-dashboard.md.
replication: { factor: 3 }
servers: { count: 3 }
clients: { count: 2, policy: lor }
