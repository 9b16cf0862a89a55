# Laid over compose.yaml: PostgreSQL, a process that ingests with three workers, and two processes that serve.
#   AVAILMON_READ_TOKEN=... POSTGRES_PASSWORD=... docker compose -f compose.yaml -f scale-out.yaml up --build
x-store: &store
  AVAILMON_STORE: postgresql://availmon@postgres/availmon
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the ledger's database}

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: availmon
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the ledger's database}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, availmon]
      interval: 5s
      start_period: 30s

  monitor:
    command: [run, --role, serve]
    environment: *store
    ports: !override ["127.0.0.1:9827-9828:9827"]
    deploy: {replicas: 2}
    depends_on:
      postgres: {condition: service_healthy}

  ingest:
    extends: {file: compose.yaml, service: monitor}
    # One, since each would probe and poll every device. Its workers share the reading of Kafka.
    command: [run, --role, ingest, --workers, "3"]
    environment: *store
    ports: !reset []
    depends_on:
      postgres: {condition: service_healthy}

volumes:
  postgres:
