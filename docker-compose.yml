# Three nodes and three sentinels, in the group mymaster. docs/compose.md lists the ports and the variables.

x-baton: &baton
  image: ${BATON_IMAGE:-baton}
  pull_policy: never
  restart: on-failure
  # A primary hands over, and a node saves, before it stops.
  stop_grace_period: 30s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # The name of a stopped container must not be looked up outside, where another host may have it.
  dns: 127.0.0.1

x-health: &health
  interval: 3s
  timeout: 5s
  retries: 3
  start_period: 30s

# The health checks read REDISCLI_AUTH.
x-node-access: &node-access
  REDISCLI_AUTH: ${BATON_PASSWORD:-}
  BATON_REQUIREPASS: ${BATON_PASSWORD:-}
  BATON_MASTERAUTH: ${BATON_PASSWORD:-}

x-sentinel-access: &sentinel-access
  REDISCLI_AUTH: ${BATON_PASSWORD:-}
  BATON_REQUIREPASS: ${BATON_PASSWORD:-}
  BATON_SENTINEL_AUTH_PASS: mymaster '${BATON_PASSWORD:-}'

x-node: &node
  <<: *baton
  healthcheck:
    <<: *health
    test: [CMD, baton, status, "127.0.0.1:6379"]

x-sentinel: &sentinel
  <<: *baton
  command: [sentinel, /etc/baton/sentinel.conf]
  healthcheck:
    <<: *health
    test: [CMD, baton, status]
  networks:
    default:
      aliases: [primary]

services:
  node1:
    <<: *node
    # All six run this image.
    build:
      context: .
      args: [GO_IMAGE]
    hostname: node1
    command: [server, /etc/baton/node.conf]
    environment:
      <<: *node-access
      BATON_REPLICA_ANNOUNCE_IP: node1
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${NODE1_PORT:-6379}
    ports: ["127.0.0.1:${NODE1_PORT:-6379}:6379"]
    volumes: ["node1:/data", "./deploy/compose:/etc/baton:ro"]

  node2:
    <<: *node
    hostname: node2
    command: [server, /etc/baton/node.conf, --replicaof, node1, "6379"]
    environment:
      <<: *node-access
      BATON_REPLICA_ANNOUNCE_IP: node2
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${NODE2_PORT:-6380}
    ports: ["127.0.0.1:${NODE2_PORT:-6380}:6379"]
    volumes: ["node2:/data", "./deploy/compose:/etc/baton:ro"]

  node3:
    <<: *node
    hostname: node3
    command: [server, /etc/baton/node.conf, --replicaof, node1, "6379"]
    environment:
      <<: *node-access
      BATON_REPLICA_ANNOUNCE_IP: node3
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${NODE3_PORT:-6381}
    ports: ["127.0.0.1:${NODE3_PORT:-6381}:6379"]
    volumes: ["node3:/data", "./deploy/compose:/etc/baton:ro"]

  sentinel1:
    <<: *sentinel
    hostname: sentinel1
    environment:
      <<: *sentinel-access
      BATON_SENTINEL_ANNOUNCE_IP: sentinel1
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${SENTINEL1_PORT:-26379}
    ports:
      - 127.0.0.1:${SENTINEL1_PORT:-26379}:26380
      - 127.0.0.1:${PRIMARY1_PORT:-6390}:6390
      - 127.0.0.1:${PAGE1_PORT:-8379}:8379
    volumes: ["sentinel1:/data", "./deploy/compose:/etc/baton:ro"]

  sentinel2:
    <<: *sentinel
    hostname: sentinel2
    environment:
      <<: *sentinel-access
      BATON_SENTINEL_ANNOUNCE_IP: sentinel2
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${SENTINEL2_PORT:-26380}
    ports:
      - 127.0.0.1:${SENTINEL2_PORT:-26380}:26380
      - 127.0.0.1:${PRIMARY2_PORT:-6391}:6390
      - 127.0.0.1:${PAGE2_PORT:-8380}:8379
    volumes: ["sentinel2:/data", "./deploy/compose:/etc/baton:ro"]

  sentinel3:
    <<: *sentinel
    hostname: sentinel3
    environment:
      <<: *sentinel-access
      BATON_SENTINEL_ANNOUNCE_IP: sentinel3
      BATON_EXTERNAL_ADDRESS: 127.0.0.1:${SENTINEL3_PORT:-26381}
    ports:
      - 127.0.0.1:${SENTINEL3_PORT:-26381}:26380
      - 127.0.0.1:${PRIMARY3_PORT:-6392}:6390
      - 127.0.0.1:${PAGE3_PORT:-8381}:8379
    volumes: ["sentinel3:/data", "./deploy/compose:/etc/baton:ro"]

volumes:
  node1:
  node2:
  node3:
  sentinel1:
  sentinel2:
  sentinel3:
