# Redis and three workers for the application in the folder $APP, which has had `npm install`:
#   APP=$PWD REDIS_PASSWORD=... docker compose -f cluster.compose.yaml up
# The password goes into a URL, so keep it to letters and digits. Whoever has it can run code on the workers.
services:
  redis:
    image: redis:8
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?}", --maxmemory-policy, noeviction, --save, ""]
    ports:
      - 127.0.0.1:6379:6379
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s

  worker:
    image: node:24-slim
    user: node
    init: true
    # The same path as on the driver's machine, so that input files in the application's folder are found too.
    working_dir: ${APP:?}
    volumes:
      - ${APP:?}:${APP:?}:ro
    command: [node_modules/.bin/afterglow, worker, --threads, "2"]
    environment:
      AFTERGLOW_REDIS_URL: redis://:${REDIS_PASSWORD:?}@redis:6379
    depends_on:
      redis:
        condition: service_healthy
    # Longer than the longest task, so that a worker can drain.
    stop_grace_period: 2m
    restart: unless-stopped
    deploy:
      replicas: 3
