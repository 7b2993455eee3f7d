# How long should a read wait before it is sent to a second replica? See docs/guides/choosing-a-hedge-delay.md.
duration: 4s
servers:
  count: 5
  slots: 2
  service: { lognormal: { median: 2ms, sigma: 1 } }
clients: { count: 2, policy: random, hedge: { after: 50ms } }
workload: { rate: 1500/s }
expect:
  - clients.hedges / requests.issued < 10%
