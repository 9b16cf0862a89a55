# An SDH carrier. Its element managers send each path's errored blocks, near end and far end, to Kafka.
# Try it: availmon report -c availmon.yaml --input records.jsonl --from 2026-11-02 --to 2026-11-03
timezone: Europe/Berlin
kafka: {bootstrap_servers: [localhost:9092], topics: [errors]}

defaults:
  # A path is available only if both directions are, so a silent direction is unknown time.
  requires: [near, far]
  since: 2026-11-02

slas:
  gold:
    availability: 99.99%
    max_outages: 2
    credits: [{below: 99.99%, percent: 5}, {below: 99.9%, percent: 20}]

connections:
  # The two legs of a protected line. The SLA is on the service, below.
  - id: fra-lon-1
    path: VC-4
    labels: {customer: Acme, duct: north}
    objective: {g827: {priority: high, elements: [{type: NPE, km: 450}, {type: IPCE, km: 850}]}}
  - id: fra-lon-2
    path: VC-4
    labels: {customer: Acme, duct: south}

services:
  - {id: fra-lon, any_of: [fra-lon-1, fra-lon-2], sla: gold, since: 2026-11-02, labels: {customer: Acme}}

maintenance:
  - {connections: [fra-lon-2], start: 2026-11-02T01:00, duration: 2h, reason: Fibre splice}
