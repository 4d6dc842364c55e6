# The stream on a stock Flink: a job manager, and two task managers with their own Python workers.
# docs/flink.md has the steps: docker compose -f compose.yaml -f flink.yaml up -d

x-flink: &flink
  image: flink:1.20-java17
  restart: unless-stopped
  environment:
    # The adaptive scheduler goes on with the task managers that are left, and grows again.
    FLINK_PROPERTIES: |
      jobmanager.rpc.address: jobmanager
      jobmanager.scheduler: adaptive
      taskmanager.numberOfTaskSlots: 1
      taskmanager.memory.managed.fraction: 0.0
      taskmanager.memory.jvm-metaspace.size: 384m
    FLEXCAST_KAFKA_USERNAME:
    FLEXCAST_KAFKA_PASSWORD:
  volumes:
    - checkpoints:/checkpoints
  depends_on:
    checkpoints-owner: {condition: service_completed_successfully}

# A pool shares its task manager's network, and nothing else: not even the project's folder.
x-workers: &workers
  build:
    context: ../..
    dockerfile: infra/deploy/Dockerfile
  entrypoint: [python, -m, flexcast.pipelines.flink.worker_pool]
  restart: unless-stopped
  init: true
  environment:
    FLEXCAST_DATABASE_URL: postgresql://flexcast@postgres:5432/flexcast
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    FLEXCAST_KAFKA_USERNAME:
    FLEXCAST_KAFKA_PASSWORD:
    OPENBLAS_NUM_THREADS: "1"

services:
  flexcast:
    command: [serve, --host, 0.0.0.0, --port, "8050", --no-stream]

  # It submits the job, and stays to publish the results.
  stream:
    build:
      target: submitter
    command:
      - stream
      - --runner=flink
      - --flink_master=jobmanager:8081
      - --parallelism=2
      - --state_backend_storage_path=file:///checkpoints
    deploy:
      replicas: 1
    depends_on:
      jobmanager: {condition: service_started}

  # A new volume belongs to root, and Flink does not run as root.
  checkpoints-owner:
    image: flink:1.20-java17
    entrypoint: [chown, "flink:flink", /checkpoints]
    volumes:
      - checkpoints:/checkpoints

  jobmanager:
    <<: *flink
    command: [jobmanager]
    ports:
      - 127.0.0.1:8081:8081

  taskmanager-1:
    <<: *flink
    command: [taskmanager]
  workers-1:
    <<: *workers
    network_mode: service:taskmanager-1

  taskmanager-2:
    <<: *flink
    command: [taskmanager]
  workers-2:
    <<: *workers
    network_mode: service:taskmanager-2

volumes:
  checkpoints:
