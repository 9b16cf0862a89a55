listen: 0.0.0.0:9827
store: /var/lib/availmon/availmon.db
http:
  read_token: ${AVAILMON_READ_TOKEN}
  write_token: ${AVAILMON_WRITE_TOKEN}
kafka:
  bootstrap_servers: [kafka:9092]
  topics: [errors, oam]
