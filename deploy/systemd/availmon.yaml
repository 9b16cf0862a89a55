listen: 127.0.0.1:9827
store: /var/lib/availmon/availmon.db
kafka:
  bootstrap_servers: [localhost:9092]
  topics: [errors, oam]
