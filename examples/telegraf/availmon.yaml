# Telegraf already pings the far ends. A mapping reads its JSON as it is.
# Try it: availmon report -c availmon.yaml --input metrics.jsonl --from 2026-11-02T10:00Z --to 2026-11-02T10:01Z
kafka: {bootstrap_servers: [localhost:9092], topics: [telegraf]}
inputs:
  - {topics: [telegraf], mappings: [ping, windows]}

mappings:
  ping:
    each: metrics
    # A ping that could not be sent has no count, and says nothing.
    when: {name: ping, fields.packets_received: ">=0"}
    record: &probe
      type: loopback
      connection: {from: tags.url, map: {198.51.100.2: branch-7}}
      time: "{timestamp}"
      replied: {from: fields.packets_received, map: {0: false, ">0": true}}
  # Windows counts "Destination unreachable" as received, but not as a reply. Of the two records, the worse wins.
  windows:
    each: metrics
    when: {name: ping, fields.reply_received: 0}
    record: {<<: *probe, replied: false}

connections:
  # The interval must be Telegraf's.
  - {id: branch-7, loopback: {interval: 10s}}
