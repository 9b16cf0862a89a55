# Fill in the two receivers at the end. Until then, alerts show only in Alertmanager's own pages.
route:
  receiver: tickets
  # One message for each customer. The monitor's own alerts have no customer, and so make one message too.
  group_by: [area, customer]
  group_wait: 1m
  group_interval: 10m
  repeat_interval: 24h
  routes:
    # A breach stands until the period ends. Start Alertmanager with --data.retention=768h, or it forgets after
    # five days that it has told you.
    - matchers: [severity = critical, area = contract]
      receiver: pager
      repeat_interval: 31d
    # Outages that began together are one page, however many customers they touch.
    - matchers: [severity = critical, incident =~ ".+"]
      receiver: pager
      group_by: [incident]
      group_wait: 15s
      group_interval: 1m
      repeat_interval: 4h
    - matchers: [severity = critical]
      receiver: pager
      group_wait: 15s
      group_interval: 1m
      repeat_interval: 4h

inhibit_rules:
  # A dead monitor is one page. What it last said of the network is no longer news.
  - source_matchers: [alertname = MonitorDown]
    target_matchers: [area =~ "network|contract|monitor", alertname != MonitorDown]

  # Of a cause and its effects, only the cause is told.
  - source_matchers: [alertname =~ "IngestDown|StoreUnreachable|KafkaUnreachable|KafkaTopicMissing"]
    target_matchers: [alertname =~ "ConsumerBehind|MostFeedsSilent"]
  - source_matchers: [alertname =~ "IngestDown|StoreUnreachable|KafkaUnreachable|KafkaTopicMissing|ConsumerBehind|MostFeedsSilent"]
    target_matchers: [alertname = FeedSilent]
  - source_matchers: [alertname =~ "KafkaTopicDenied|KafkaPartitionUnavailable|SchemaRegistryUnreachable|PrometheusSourceBehind"]
    target_matchers: [alertname = ConsumerBehind]
  - source_matchers: [alertname = KafkaUnreachable]
    target_matchers: [alertname = KafkaPartitionUnavailable]
  - source_matchers: [alertname = ProberCannotMeasure]
    target_matchers: [alertname = ProbesVoid]
    equal: [instance, cause]
  - source_matchers: [alertname = IngestDown]
    target_matchers: [alertname = MonitorProcessDown]

  # One page for a flapping circuit, not one for each flap.
  - source_matchers: [alertname = Flapping]
    target_matchers: [alertname =~ "ConnectionUnavailable|ServiceUnavailable"]
    equal: [connection, service]
  - source_matchers: [alertname =~ "ConnectionUnavailable|ServiceUnavailable|Flapping"]
    target_matchers: [alertname =~ "ErrorsDegrading|FeedSilent|ProtectionLost"]
    equal: [connection, service]

receivers:
  - name: pager
    # webhook_configs:
    #   - url: https://pager.example.com/alerts
    #     send_resolved: true
  - name: tickets
    # email_configs:
    #   - {to: noc@example.com, from: availmon@example.com, smarthost: "mail.example.com:587"}
