title: Cold caches and read hints
about: >-
  The experiments of "Addressing the Read-Performance Impact of Reconfigurations in Replicated Key-Value Stores", and two
  beyond it. One storage model serves them all. The service time and the SSD's latency were fitted to the paper's two SSD
  throughputs, the HDD is one lane of 4.3 ms, and the sizes of the index are estimates. The bounds of a claim are this
  study's reading of the paper's figure. Times are tested against the time of the switch, so that they hold at any scale.

# By default the data, the cache and the times are scaled to a fiftieth of the paper's.
scenario: ../scenarios/warmup.yaml
seeds: 5
set: { scale: 0.02, runtime.clock: virtual }
full:
  seeds: 3
  set: { scale: 1 }

experiments:
  - name: headline
    title: Reads move to a backup, on the wall clock
    about: On an SSD, on 4 hosts that race, one for each replica and one for the client.
    metric: &drop recoveries.0.firstSampleDrop
    seeds: 3
    set: { runtime.clock: real, runtime.hosts: each, duration: 420s, scale: 0.025 }
    vary: &offAndOn { replication.hints: [none, &all { targets: all }] }
    full:
      set: { scale: 1 }

  - name: ssd
    title: The same on the virtual clock
    about: Recovery here is to 99% of the earlier throughput.
    metric: *drop
    set: { checks.recoveredShare: 0.99, scale: 0.05 }
    vary: *offAndOn
    full: &whole
      set: { scale: 1 }

  - name: hdd
    title: On a hard disk
    metric: *drop
    about: The switch comes after an hour, as in the paper. A backup's disk needs much of that to fill its cache.
    set: { servers.storage.disk: hdd, duration: 6000s, faults.0.at: 3600s, sample: 30s, scale: 0.05 }
    vary: *offAndOn
    full: *whole

  - name: zipfian
    title: YCSB's zipfian keys
    about: Sampled every 2 s at full size, since the hottest pages come back within seconds.
    metric: *drop
    set: { workload.keys.distribution: zipfian, sample: 2s, duration: 450s, scale: 0.05 }
    vary: *offAndOn
    full: *whole

  - name: apply
    title: Applying a share of the hints
    about: Server 3 is a backup throughout, so it shows what hints cost their receiver.
    metric: *drop
    alsoChart: [&peak recoveries.0.peakMissRate, servers.server-3.disk.reads]
    set: { replication.hints: *all, duration: 400s }
    vary: { replication.hints.apply: [0.025, 0.05, 0.1, 0.15, 0.2, 0.33, 0.5, 1] }

  - name: caches
    title: Caches of 1 to 10 GB
    about: Recovery here is to 99% of the earlier throughput.
    metric: &recovery recoveries.0.throughputRecoveryMs
    set: { checks.recoveredShare: 0.99, scale: 0.05 }
    vary: { servers.storage.cache.size: [1GB, 2GB, 5GB, 10GB] }
    full: *whole

  - name: other-keys
    title: A fifth of requests write, to other keys than are read
    metric: *drop
    set:
      workload.mix: { read: 0.8, update: 0.2 }
      workload.keys.span: 25000000
      workload.writeKeys: { start: 25000000 }
      duration: 450s
    vary: *offAndOn

  - name: shards
    title: Three shards on three servers
    about: Every primary hands over at once. A server's replicas share its slots, cache and disk.
    metric: *drop
    set: { replication.shards: 3, faults: [{ at: 300s, stepDown: all }], duration: 450s }
    vary: *offAndOn

  - name: return
    title: A past primary returns
    about: It hands over at 300 s, and takes over again at 600 s.
    metric: &secondDrop recoveries.1.firstSampleDrop
    set:
      duration: 750s
      workload.keys.span: 25000000
      faults:
        &thereAndBack [{ at: 300s, stepDown: primary, to: server-2 }, { at: 600s, stepDown: primary, to: server-1 }]
    vary: *offAndOn

  - name: moved
    title: A past primary returns, and the working set has moved
    metric: *secondDrop
    set:
      duration: 750s
      workload.keys.span: 25000000
      faults: *thereAndBack
      phases: [{ name: moved, at: 350s, keys: { start: 25000000 } }]
    vary: *offAndOn

  - name: writes
    title: More writes to the keys that are read
    metric: *drop
    set:
      {
        workload.mix.read: 1,
        duration: 400s,
        phases: [{ name: before, at: 200s }, { name: after, at: 300s }, { name: later, at: 320s }],
      }
    vary: { workload.mix.update: [0.01, 0.05, 0.25, 1] }

  - name: transactions
    title: Read, then update, as in TPC-C
    about: The primary hands over, with no hints.
    metric: *drop
    set: { workload.mix: { readModifyWrite: 1 }, faults: [{ at: 300s, stepDown: primary }], duration: 400s }

  - name: scan
    title: A scan query, as TPC-H's first
    about: >-
      One thread scans 100,000 records of one range again and again. The time for a record is an input, chosen to give
      the paper's 1.2 s from a warm cache. It is never scaled.
    metric: &slowest phases.after.latencyMs.max
    set:
      scale: 1
      duration: 45s
      sample: 1s
      clients.timeout: 60s
      servers.scanPerRecord: 12us
      workload:
        {
          threads: 1,
          mix: { scan: 1 },
          scanLength: { min: 100000, max: 100000 },
          keys: { count: 50000000, span: 5000 },
        }
      faults: [{ at: 30s, switchReads: server-2 }]
      phases: [{ name: after, at: 30s }]
    vary: *offAndOn

  - name: cost
    title: What hints cost a primary with a server to itself
    about: The processor time of noting and sending is an input, and is left at 0. So this shows only that nothing else is lost.
    metric: throughput
    set: { faults: [], duration: 200s }
    vary:
      replication.hints:
        [none, &noting { targets: none }, &one { targets: one }, *all, &seldom { targets: all, every: 1s }]

  - name: shared
    title: What hints cost on shared servers
    about: Three shards, and enough threads to fill about 70% of the slots. A hint's service time is an input, 0.3 of a read's.
    metric: throughput
    set: { replication.shards: 3, workload.threads: 18, faults: [], duration: 200s }
    vary: *offAndOn

  - name: traffic
    title: Hint traffic
    metric: hints.bytesPerSecond
    set: { faults: [], duration: 200s, replication.hints: { targets: one, collapse: false } }

  - name: collapsing
    title: Collapsing repeats under zipfian keys
    metric: hints.collapsed
    set: { faults: [], duration: 200s, workload.keys.distribution: zipfian, replication.hints: *one, scale: 0.05 }
    vary: { replication.hints.every: [90ms, 1s] }
    full: *whole

  - name: crash
    title: The primary crashes
    about: Beyond the paper. The election timeout is 1 s.
    metric: *drop
    set: { faults: [{ at: 300s, crash: primary }], duration: 500s, scale: 0.05 }
    vary: *offAndOn
    full: *whole

claims:
  - {
      says: "Throughput falls by about 33%, on the wall clock",
      source: Fig. 7,
      experiment: headline,
      that: 0.28 < none < 0.4,
    }
  - {
      says: "With hints it does not fall, on the wall clock",
      source: Fig. 7,
      experiment: headline,
      let: &on { hints: { replication.hints: *all } },
      that: hints < 0.05,
    }
  - {
      says: "The steady rate is about 2,260/s (fitted)",
      source: Fig. 7,
      experiment: ssd,
      figure: &steady recoveries.0.baselineThroughput,
      that: 2034 < none < 2486,
    }
  - {
      says: The steady miss rate is about 31%,
      source: Fig. 8,
      experiment: ssd,
      figure: recoveries.0.baselineMissRate,
      that: 0.27 < none < 0.35,
    }
  - { says: Throughput falls by about 33% (fitted), source: Fig. 7, experiment: ssd, that: 0.29 < none < 0.37 }
  - { says: The miss rate rises to about 87%, source: Fig. 8, experiment: ssd, figure: *peak, that: 0.82 < none < 0.92 }
  - says: Full recovery takes over 2 minutes
    source: Fig. 7
    experiment: ssd
    let: &timed
      took: { replication.hints: none, figure: *recovery }
      switch: { replication.hints: none, figure: recoveries.0.atMs }
    that: 5 * took / switch > 2
  - { says: With hints there is no dip, source: Fig. 7, experiment: ssd, let: *on, that: hints < 0.03 }

  - {
      says: On an HDD the steady rate is about 217/s,
      source: Fig. 4,
      experiment: hdd,
      figure: *steady,
      that: 195 < none < 239,
    }
  - { says: On an HDD throughput falls by about 70%, source: Fig. 4, experiment: hdd, that: 0.63 < none < 0.77 }
  - {
      says: On an HDD recovery takes about 18 minutes,
      source: Fig. 4,
      experiment: hdd,
      let: *timed,
      that: 15 < 60 * took / switch < 25,
    }
  - { says: On an HDD hints remove the dip, source: Fig. 4, experiment: hdd, let: *on, that: hints < 0.1 }

  - {
      says: "With zipfian keys the steady rate is about 2,689/s",
      source: Fig. 11,
      experiment: zipfian,
      figure: *steady,
      that: 2420 < none < 2958,
    }
  - {
      says: With zipfian keys about 18% miss,
      source: Fig. 12,
      experiment: zipfian,
      figure: recoveries.0.baselineMissRate,
      that: 0.14 < none < 0.22,
    }
  - {
      says: With zipfian keys throughput falls by about 39%,
      source: Fig. 11,
      experiment: zipfian,
      that: 0.34 < none < 0.44,
    }
  - {
      says: With zipfian keys the miss rate rises to about 80%,
      source: Fig. 12,
      experiment: zipfian,
      figure: *peak,
      that: 0.75 < none < 0.85,
    }

  - {
      says: Applying 10% of hints leaves a miss rate of about 39%,
      source: Table 1,
      experiment: apply,
      figure: *peak,
      let: &tenth { some: { replication.hints.apply: 0.1 } },
      that: 0.35 < some < 0.43,
    }
  - {
      says: Applying 20% leaves about 33%,
      source: Table 1,
      experiment: apply,
      figure: *peak,
      let: { some: { replication.hints.apply: 0.2 } },
      that: 0.29 < some < 0.37,
    }
  - {
      says: Applying 33% leaves about 31%,
      source: Table 1,
      experiment: apply,
      figure: *peak,
      let: { some: { replication.hints.apply: 0.33 } },
      that: 0.27 < some < 0.35,
    }
  - {
      says: Applying half is as good as all,
      source: Table 1,
      experiment: apply,
      figure: *peak,
      let: { half: { replication.hints.apply: 0.5 }, all: { replication.hints.apply: 1 } },
      that: -0.02 < half - all < 0.02,
    }
  - says: A backup that applies 10% makes about 484 disk reads a second
    source: Table 1
    experiment: apply
    where: { replication.hints.apply: 0.1 }
    let: &load
      reads: { figure: servers.server-3.disk.reads }
      busy: { figure: servers.server-3.hints.busyMs }
      ms: { figure: measuredMs }
    that: 387 < 1000 * reads / ms < 581
  - {
      says: "One that applies a third makes about 1,137",
      source: Table 1,
      experiment: apply,
      where: { replication.hints.apply: 0.33 },
      let: *load,
      that: 910 < 1000 * reads / ms < 1364,
    }
  - {
      says: "One that applies all makes about 2,426",
      source: Table 1,
      experiment: apply,
      where: { replication.hints.apply: 1 },
      let: *load,
      that: 1941 < 1000 * reads / ms < 2911,
    }
  - {
      says: One that applies all is about 25% busy (a hint's cost is an input),
      source: Table 1,
      experiment: apply,
      where: { replication.hints.apply: 1 },
      let: *load,
      that: 0.2 < busy / ms / 8 < 0.3,
    }

  - says: A larger cache takes longer to recover
    source: Fig. 10
    experiment: caches
    let: { small: { servers.storage.cache.size: 2GB }, large: { servers.storage.cache.size: 10GB } }
    that: large / small > 1

  - {
      says: With writes to other keys throughput falls by about 58%,
      source: Fig. 13,
      experiment: other-keys,
      that: 0.5 < none < 0.66,
    }
  - {
      says: With writes to other keys the miss rate rises to about 89%,
      source: Fig. 14,
      experiment: other-keys,
      figure: *peak,
      that: 0.84 < none < 0.94,
    }
  - { says: With three shards throughput falls by over half, source: Fig. 9, experiment: shards, that: none > 0.5 }
  - { says: With three shards hints remove the dip, source: Fig. 9, experiment: shards, let: *on, that: hints < 0.05 }
  - { says: A past primary returns with no dip, source: Fig. 15, experiment: return, that: none < 0.05 }
  - { says: It dips again if the working set has moved, source: Fig. 16, experiment: moved, that: none > 0.05 }
  - { says: Hints follow the working set, source: Section 4.6, experiment: moved, let: *on, that: hints < 0.05 }
  - says: More writes to the keys that are read shrink the dip
    source: Section 4.5
    experiment: writes
    let: { few: { workload.mix.update: 0.01 }, many: { workload.mix.update: 0.25 } }
    that: few - many > 0
  - says: Writes do not slow down after the switch
    source: Section 4.5
    experiment: writes
    where: { workload.mix.update: 0.25 }
    let:
      {
        after: { figure: phases.after.operations.update.latencyMs.mean },
        before: { figure: phases.before.operations.update.latencyMs.mean },
      }
    that: after / before < 1.05
  - {
      says: A read-then-update mix has no dip even without hints,
      source: Section 4.11.1,
      experiment: transactions,
      let: { drop: {} },
      that: drop < 0.05,
    }
  - says: A cold scan takes about 5 times as long as one with hints
    source: Section 4.11.2
    experiment: scan
    let: *on
    that: 4 < none / hints < 6.5
  - {
      says: With hints a scan is as quick after the switch as before,
      source: Section 4.11.2,
      experiment: scan,
      where: { replication.hints: *all },
      let: { after: {}, usual: { figure: latencyMs.p50 } },
      that: after / usual < 1.1,
    }

  - {
      says: Hints cost a primary under 2% (its processor cost is an input),
      source: Section 4.7,
      experiment: cost,
      let: *on,
      that: hints / none > 0.98,
    }
  - {
      says: They cost the same at 90 ms and at 1 s,
      source: Section 4.7,
      experiment: cost,
      let: { often: { replication.hints: *all }, seldom: { replication.hints: *seldom } },
      that: 0.99 < often / seldom < 1.01,
    }
  - {
      says: On a shared server they cost about 4.65%,
      source: Section 4.7,
      experiment: shared,
      let: *on,
      that: 0.02 < 1 - hints / none < 0.08,
    }
  - says: A batch holds about 205 hints
    source: Section 4.9
    experiment: traffic
    let:
      &traffic {
        sent: { figure: hints.sent },
        batches: { figure: hints.batches },
        bytes: { figure: hints.bytes },
        rate: {},
      }
    that: 185 < sent / batches < 225
  - {
      says: A hint takes about 39 bytes,
      source: Section 4.9,
      experiment: traffic,
      let: *traffic,
      that: 35 < bytes / sent < 43,
    }
  - {
      says: A replica gets about 88 kB/s,
      source: Section 4.9,
      experiment: traffic,
      let: *traffic,
      that: 79000 < rate < 97000,
    }
  - says: Collapsing saves about 12% at 90 ms
    source: Section 4.10
    experiment: collapsing
    where: { replication.hints.every: 90ms }
    let: &collapsed { collapsed: {}, noted: { figure: hints.noted } }
    that: 0.1 < collapsed / noted < 0.14
  - {
      says: Collapsing saves about 21% at 1 s,
      source: Section 4.10,
      experiment: collapsing,
      where: { replication.hints.every: 1s },
      let: *collapsed,
      that: 0.18 < collapsed / noted < 0.24,
    }

  - {
      says: Applying 10% of hints is too little to keep the dip under 5%,
      source: beyond the paper,
      experiment: apply,
      let: *tenth,
      that: some > 0.05,
    }
  - {
      says: Applying 15% is enough,
      source: beyond the paper,
      experiment: apply,
      let: { some: { replication.hints.apply: 0.15 } },
      that: some < 0.05,
    }
  - { says: After a crash the new primary is as cold, source: beyond the paper, experiment: crash, that: none > 0.25 }
  - { says: Hints remove that dip, source: beyond the paper, experiment: crash, let: *on, that: hints < 0.05 }
  - {
      says: They leave the election's gap as it is,
      source: beyond the paper,
      experiment: crash,
      figure: recoveries.0.unavailableMs,
      let: *on,
      that: 0.8 < hints / none < 1.25,
    }
