title: Replica selection under stale feedback
about: >-
  The experiments of "Tars: Timeliness-aware Adaptive Replica Selection for Key-Value Stores".
  Where the paper gives words and no number, the bound in a claim's test is this study's reading of them.

# By default there are 15 servers instead of the paper's 50, and a run is half as long. The clients and load are the same,
# so each client still hears from each server as rarely as in the paper.
scenario: ../scenarios/timeliness.yaml
seeds: 5
set: { servers.count: 15, requests: 90000, runtime.clock: virtual }
full:
  set: { servers.count: 50, requests: 600000 }

experiments:
  - name: headline
    title: Tars against C3, on the wall clock
    about: The paper's default setting, with 150 clients, load 0.7, and speeds that change every 500 ms, on 4 hosts that race.
    set: { runtime.clock: real, runtime.hosts: 4 }
    vary: { clients.policy: [c3, tars] }

  - name: intervals
    title: How often speeds change
    about: Each ranking with each rate control. ora-c and ora-r read the true queues.
    vary:
      clients.policy: [c3, tars, trr, ora-c, ora-r]
      servers.fluctuation.every: &few [10ms, 100ms, 500ms]
    full: &all-intervals
      vary:
        servers.fluctuation.every: [10ms, 50ms, 100ms, 200ms, 300ms, 500ms]

  - name: clients
    title: Twice the clients
    vary:
      clients.policy: [c3, tars]
      clients.count: [150, 300]
      servers.fluctuation.every: *few
    full: *all-intervals

  - name: low-load
    title: Load 0.45
    set: { workload.load: 0.45 }
    vary:
      clients.policy: [c3, tars]
      clients.count: [150, 300]
      servers.fluctuation.every: [10ms, 500ms]
    full: *all-intervals

  - name: skew
    title: Skewed demand
    about: A fifth of the clients, or half of them, send 80% of the requests.
    set: { workload.skew.requests: 0.8 }
    vary:
      clients.policy: [c3, tars]
      workload.skew.clients: [0.2, 0.5]
      servers.fluctuation.every: *few
    full: *all-intervals

  - name: feedback
    title: How stale feedback is
    about: C3, with feedback counted as stale once it is 100 ms old.
    metric: feedback.chosen.staleShare
    set: { clients.policy: c3, diagnostics.feedback: true }
    vary:
      workload.load: [0.7, 0.45]
      clients.count: [150, 300]

  - name: estimates
    title: True and estimated queue lengths
    about: Every replica at every decision, in the default setting.
    metric: feedback.queue.fresh.meanAbsoluteError
    set: { diagnostics.feedback: true }
    vary: { clients.policy: [c3, tars] }

claims:
  - { says: Tars has a lower p99 than C3, source: Fig. 5, experiment: headline, that: tars / c3 < 1 }
  - { says: Tars has a lower p50, source: Fig. 6, experiment: headline, figure: latencyMs.p50, that: tars / c3 < 1 }
  - { says: Tars has a lower p95, source: Fig. 6, experiment: headline, figure: latencyMs.p95, that: tars / c3 < 1 }
  - { says: Tars has a lower p99.9, source: Fig. 6, experiment: headline, figure: latencyMs.p999, that: tars / c3 < 1 }
  - says: Tars gains more at p99.9 than at p99
    source: Fig. 6
    experiment: headline
    figure: latencyMs.p999
    let:
      tars99: { clients.policy: tars, figure: latencyMs.p99 }
      c399: { clients.policy: c3, figure: latencyMs.p99 }
    that: (tars / c3) / (tars99 / c399) < 1

  - says: True queue lengths cut p99 by far, at 500 ms
    source: Fig. 5
    experiment: intervals
    where: { servers.fluctuation.every: 500ms }
    that: ora-c / trr < 0.5
  - { says: True queue lengths cut p99 at every interval, source: Fig. 5, experiment: intervals, that: ora-c / trr < 1 }
  - { says: Tars's ranking beats C3's, source: Fig. 5, experiment: intervals, that: trr / c3 < 1 }
  - {
      says: Tars's rate control beats C3's under the oracle,
      source: Fig. 5,
      experiment: intervals,
      that: ora-r / ora-c < 1,
    }
  - {
      says: Tars's rate control beats C3's under Tars's ranking,
      source: Fig. 5,
      experiment: intervals,
      that: tars / trr < 1,
    }
  - { says: Tars beats C3 at every interval, source: Fig. 5, experiment: intervals, that: tars / c3 < 1 }
  - says: Tars gains more at 500 ms than at 10 ms
    source: Fig. 5
    experiment: intervals
    where: { servers.fluctuation.every: 500ms }
    let:
      tars-10ms: { clients.policy: tars, servers.fluctuation.every: 10ms }
      c3-10ms: { clients.policy: c3, servers.fluctuation.every: 10ms }
    that: (tars / c3) / (tars-10ms / c3-10ms) < 1

  - says: p99 is higher with 300 clients than with 150
    source: Fig. 8
    experiment: clients
    let: &counts { many: { clients.count: 300 }, few: { clients.count: 150 } }
    that: many / few > 1
  - says: With either number, p99 is higher at 500 ms than at 10 ms
    source: Figs. 5 and 8
    experiment: clients
    let: &paces { slow: { servers.fluctuation.every: 500ms }, fast: { servers.fluctuation.every: 10ms } }
    that: slow / fast > 1
  - {
      says: Tars beats C3 with 300 clients,
      source: Fig. 8,
      experiment: clients,
      where: { clients.count: 300 },
      that: tars / c3 < 1,
    }

  - {
      says: At low load the interval hardly matters,
      source: Fig. 10,
      experiment: low-load,
      let: *paces,
      that: 0.8 < slow / fast < 1.25,
    }
  - {
      says: At low load p99 is still higher with 300 clients,
      source: Fig. 10,
      experiment: low-load,
      let: *counts,
      that: many / few > 1,
    }
  - { says: Tars beats C3 at low load, source: Fig. 10, experiment: low-load, that: tars / c3 < 1 }
  - says: At low load Tars gains more with 300 clients
    source: Fig. 10
    experiment: low-load
    where: { clients.count: 300 }
    let:
      tars-150: { clients.policy: tars, clients.count: 150 }
      c3-150: { clients.policy: c3, clients.count: 150 }
    that: (tars / c3) / (tars-150 / c3-150) < 1

  - {
      says: Tars beats C3 when 20% of clients send 80%,
      source: Fig. 11,
      experiment: skew,
      where: { workload.skew.clients: 0.2 },
      that: tars / c3 < 1,
    }
  - {
      says: Tars beats C3 when 50% of clients send 80%,
      source: Fig. 12,
      experiment: skew,
      where: { workload.skew.clients: 0.5 },
      that: tars / c3 < 1,
    }

  # The paper does not say whether it measured the feedback of all replicas or of the chosen one, so both are tested.
  - says: About half of the feedback on all replicas is over 100 ms old
    source: Fig. 2
    experiment: feedback
    figure: feedback.candidates.staleShare
    let: &default { stale: { workload.load: 0.7, clients.count: 150 } }
    that: 0.4 < stale < 0.6
  - says: About half of the feedback on the chosen replica is over 100 ms old
    source: Fig. 2
    experiment: feedback
    let: *default
    that: 0.4 < stale < 0.6
  - says: Feedback is staler at low load
    source: Fig. 2
    experiment: feedback
    let: { low: { workload.load: 0.45 }, high: { workload.load: 0.7 } }
    that: low / high > 1
  - {
      says: Feedback is staler with 300 clients,
      source: Fig. 9,
      experiment: feedback,
      let: *counts,
      that: many / few > 1,
    }

  - says: C3's queue estimate is further off with stale feedback
    source: Fig. 4
    experiment: estimates
    where: { clients.policy: c3 }
    let: &errors
      fresh: { figure: feedback.queue.fresh.meanAbsoluteError }
      stale: { figure: feedback.queue.stale.meanAbsoluteError }
      outstanding: { figure: feedback.queue.outstanding.meanAbsoluteError }
    that: stale / fresh > 1
  - says: C3's term for outstanding requests makes its estimate worse
    source: Figs. 3 and 4
    experiment: estimates
    where: { clients.policy: c3 }
    let: *errors
    that: outstanding / fresh > 1
  - {
      says: With fresh feedback Tars estimates better than C3,
      source: Section IV-C,
      experiment: estimates,
      that: tars / c3 < 1,
    }
