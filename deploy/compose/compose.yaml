# The whole path on one machine: simulator -> Kafka -> monitor -> Prometheus -> Alertmanager and Grafana.
#   AVAILMON_READ_TOKEN=... docker compose up --build
name: availmon

x-token: &token
  AVAILMON_READ_TOKEN: ${AVAILMON_READ_TOKEN:?choose a token for reading the monitor}

x-availmon: &availmon
  image: availmon:local
  # `inventory` builds it, and no registry has it.
  pull_policy: never
  environment: *token
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ./availmon.yaml:/etc/availmon/availmon.yaml:ro
    - availmon:/var/lib/availmon

services:
  kafka:
    image: apache/kafka:4.0.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_LISTENERS: STACK://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: STACK://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: STACK:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      # One broker cannot hold the default three copies of its own topics.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # The simulator's first message creates the topic.
      KAFKA_NUM_PARTITIONS: 6
      KAFKA_LOG_RETENTION_HOURS: 48
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  # Joins ./availmon.yaml and the simulated inventory into the monitor's configuration, and exits.
  inventory:
    <<: *availmon
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    pull_policy: build
    command: [simulate, --last, 396d, --scenes, --write-config, /var/lib/availmon/simulated.yaml]
    healthcheck: {disable: true}

  simulator:
    <<: *availmon
    command: [simulate, --last, 397d, --scenes, --live, --kafka]
    restart: unless-stopped
    healthcheck: {disable: true}
    depends_on:
      kafka: {condition: service_healthy}

  monitor:
    <<: *availmon
    command: [run]
    restart: unless-stopped
    environment:
      <<: *token
      AVAILMON_CONFIG: /var/lib/availmon/simulated.yaml
    ports: ["127.0.0.1:9827:9827"]
    networks:
      default: {aliases: [availmon]}
    stop_grace_period: 45s
    depends_on:
      inventory: {condition: service_completed_successfully}
      kafka: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    secrets: [availmon-read-token]
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --data.retention=768h
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ../alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone at this machine may look, and there is no account with a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/noc-overview.json
    volumes:
      - ../grafana/datasources.yml:/etc/grafana/provisioning/datasources/availmon.yml:ro
      - ../grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/availmon.yml:ro
      - ../../dashboards:/etc/grafana/dashboards:ro

secrets:
  availmon-read-token: {environment: AVAILMON_READ_TOKEN}

volumes:
  alertmanager:
  availmon:
  kafka:
  prometheus:
