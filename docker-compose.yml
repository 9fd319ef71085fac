# Set RUTLOC_PASSWORD and RUTLOC_FLOWER_PASSWORD, then: docker compose up --scale worker=4
# docs/cluster.md has the rest.

x-environment: &environment
  RUTLOC_PASSWORD: &password ${RUTLOC_PASSWORD:?Set RUTLOC_PASSWORD to a password for Redis}
  RUTLOC_CLUSTER: redis://redis:6379/0
  RUTLOC_FORGET_AFTER: ${RUTLOC_FORGET_AFTER:-}

x-rutloc: &rutloc
  build: .
  read_only: true
  volumes:
    - /tmp
  init: true
  restart: unless-stopped
  stop_grace_period: 10s
  environment: *environment
  depends_on:
    redis:
      condition: service_healthy

x-checks: &checks
  interval: 30s
  timeout: 10s
  retries: 3
  start_period: 120s

services:
  redis:
    image: redis:7.4
    user: redis
    restart: unless-stopped
    stop_grace_period: 30s
    command:
      - redis-server
      - --requirepass
      - *password
      - --appendonly
      - "yes"
      - --save
      - ""
      - --maxmemory
      - ${RUTLOC_REDIS_MEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: *password
    ports:
      - 127.0.0.1:${RUTLOC_PORT:-6390}:6379
    volumes:
      - ledger:/data
    healthcheck:
      test: [CMD, redis-cli, -e, -p, "6379", ping]
      interval: 5s
      timeout: 3s
      retries: 12

  scheduler:
    <<: *rutloc
    command: [rutloc, scheduler, --proofs, /proofs]
    volumes:
      - /tmp
      - proofs:/proofs
    healthcheck:
      <<: *checks
      test: [CMD, python, -m, rutloc_scheduler.health, scheduler]

  worker:
    <<: *rutloc
    build:
      context: .
      target: worker
    command: [rutloc, worker, --concurrency, "${RUTLOC_CONCURRENCY:-1}"]
    healthcheck:
      <<: *checks
      test: [CMD, python, -m, rutloc_scheduler.health, worker]

  flower:
    <<: *rutloc
    command: [python, -m, rutloc_scheduler.flower]
    environment:
      <<: *environment
      RUTLOC_FLOWER_PASSWORD: ${RUTLOC_FLOWER_PASSWORD:?Set RUTLOC_FLOWER_PASSWORD to a password for Flower}
      # Every interface of the container. The host publishes the port on loopback only.
      FLOWER_ADDRESS: 0.0.0.0
      FLOWER_PORT: "5555"
    ports:
      - 127.0.0.1:${RUTLOC_FLOWER_PORT:-5555}:5555
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:5555/healthcheck")

volumes:
  ledger:
  proofs:
