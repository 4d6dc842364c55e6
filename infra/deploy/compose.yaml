# One machine, with every port on its loopback. docs/deployment.md has the steps.
# Set POSTGRES_PASSWORD and PREFECT_PASSWORD in the environment first.
name: flexcast

x-flexcast: &flexcast
  build:
    context: ../..
    dockerfile: infra/deploy/Dockerfile
  restart: unless-stopped
  init: true
  stop_grace_period: 60s
  environment:
    FLEXCAST_DATABASE_URL: postgresql://flexcast@postgres:5432/flexcast
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    PREFECT_API_URL: http://prefect:4200/api
    PREFECT_API_AUTH_STRING: flexcast:${PREFECT_PASSWORD:?choose a password for Prefect}
    # Prometheus asks for flexcast:8050. Add the name by which a proxy asks for the page.
    FLEXCAST_PAGE_NAMES: flexcast ${FLEXCAST_PAGE_NAMES:-}
    # Each of these is passed on only if it is set where `docker compose` runs.
    FLEXCAST_ENTSOE_TOKEN:
    FLEXCAST_OPEN_METEO_KEY:
    FLEXCAST_EXCHANGE_USERNAME:
    FLEXCAST_EXCHANGE_PASSWORD:
    FLEXCAST_SUBMIT_TOKEN:
    FLEXCAST_ALERT_URLS:
    FLEXCAST_PAGE_PASSWORD:
    FLEXCAST_KAFKA_USERNAME:
    FLEXCAST_KAFKA_PASSWORD:
    FLEXCAST_KAFKA_KEY_PASSWORD:
  volumes:
    - project:/project
    # The way in for files: docker compose run --rm flexcast send readings /inbox/meters.csv
    - ${FLEXCAST_INBOX:-./inbox}:/inbox:ro
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}
    prefect: {condition: service_healthy}

services:
  flexcast:
    <<: *flexcast
    command: [serve, --host, 0.0.0.0, --port, "8050", --feed-port, "8051"]
    ports:
      - 127.0.0.1:8050:8050
      - 127.0.0.1:8051:8051
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/healthz')"]
      interval: 30s
      start_period: 60s

  # More stream processes: docker compose up -d --scale stream=3
  stream:
    <<: *flexcast
    command: [stream]
    deploy:
      replicas: 0

  kafka:
    image: apache/kafka:4.2.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports:
      - 127.0.0.1:9092:9092
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      start_period: 60s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: flexcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, flexcast]
      interval: 5s
      start_period: 30s

  # flexcast's own image, so that the server is of the same release as its client.
  prefect:
    build:
      context: ../..
      dockerfile: infra/deploy/Dockerfile
    restart: unless-stopped
    entrypoint: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_HOME: /project
      PREFECT_SERVER_API_AUTH_STRING: flexcast:${PREFECT_PASSWORD:?choose a password for Prefect}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /project/ui
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
    ports:
      - 127.0.0.1:4200:4200
    volumes:
      - prefect:/project
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 120s

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

volumes:
  kafka:
  postgres:
  prefect:
  project:
  prometheus:
