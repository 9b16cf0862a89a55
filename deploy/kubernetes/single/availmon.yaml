listen: 0.0.0.0:9827
store: /var/lib/availmon/availmon.db
http:
  write_token: ${AVAILMON_WRITE_TOKEN}
kafka:
  bootstrap_servers: [kafka:9092]
  topics: [errors, oam]
