# A tenth of the requests are due during a 10 s pause. An open loop reports how long they waited.
# A closed loop hides the pause, because it sends nothing meanwhile: --set workload.threads=1 --set workload.throttle=100/s
duration: 100s # try --clock virtual
servers: { count: 1, slots: 1, service: 1ms }
network: { delay: 0ms }
clients: { count: 1, timeout: none }
workload: { rate: 100/s }
faults:
  - { at: 45s, pause: server-1, for: 10s }
