# A whole centre. docs/reference/deployment.md says how to start it; deploy/example.env lists what it reads from .env.
name: ndc

x-ndc: &ndc
  image: ndc
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["home:/var/lib/ndc"]
  environment: &environment
    NDC_HOME: /var/lib/ndc
    NDC_DATABASE_URL: postgresql://ndc@postgres:5432/ndc
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    NDC_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    NDC_URL_PREFIX: ${NDC_URL_PREFIX:-}
  depends_on:
    migrate: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, ndc, health, /tmp/health]
    interval: 30s
    timeout: 15s
    start_period: 60s
  logging: &logging
    driver: local  # rotated

services:
  postgres:
    image: postgres:18
    user: postgres
    restart: unless-stopped
    stop_grace_period: 60s
    shm_size: 1gb
    command:
      - postgres
      - --max_connections=300
      - --max_locks_per_transaction=256
      - --shared_buffers=512MB
      - --work_mem=16MB
      - --random_page_cost=1.5
      - --jit=off
      - --max_parallel_workers_per_gather=0
      - --autovacuum_vacuum_scale_factor=0.01
      - --autovacuum_vacuum_insert_scale_factor=0.02
      - --autovacuum_analyze_scale_factor=0.01
    environment:
      POSTGRES_USER: ndc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, ndc]
      interval: 10s
      start_period: 60s
    logging: *logging

  # It has no volume: the pending work is listed in PostgreSQL.
  redis:
    image: redis:7
    user: redis
    restart: unless-stopped
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 10s
    logging: *logging

  migrate:
    <<: *ndc
    build: .
    pull_policy: build
    restart: "no"
    command: [ndc, migrate, --wait, "120"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck: {disable: true}

  web:
    <<: *ndc
    command: [ndc, web, --host, 0.0.0.0, --port, "8000", --processes, "${WEB_PROCESSES:-2}", --health-file, /tmp/health]
    ports: ["127.0.0.1:${WEB_PORT:-8000}:8000"]
    environment:
      <<: *environment
      # A proxy on the host arrives from the gateway of Docker's network, whichever range that was given.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16}

  work:
    <<: *ndc
    command: [ndc, work, --workers, "${WORKERS_PER_CONTAINER:-1}", --health-file, /tmp/health]
    deploy: {replicas: 2}
    depends_on:
      migrate: {condition: service_completed_successfully}
      redis: {condition: service_healthy}

  schedule:
    <<: *ndc
    command: [ndc, schedule, --health-file, /tmp/health]

  acquire:
    <<: *ndc
    command: [ndc, acquire, --allow-no-feeds, --health-file, /tmp/health]

  forward:
    <<: *ndc
    profiles: [forward]
    command: [ndc, forward, --host, 0.0.0.0, --port, "18000", --health-file, /tmp/health]
    ports: ["${SEEDLINK_ADDRESS:-127.0.0.1}:18000:18000"]

volumes:
  database:
  home:
