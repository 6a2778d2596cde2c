#!/usr/bin/env bash
# Stores the folders of a group and a cluster that a released binary has filled, failed over and stopped:
# write.sh BINARY FOLDER. stored_test.go opens them on the same ports.
set -euo pipefail
binary=$(realpath "$1")
mkdir "$2" && cd "$2"
logs=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null; rm -r "$logs"' EXIT

# await PORT PATTERN COMMAND...
await() {
  for _ in $(seq 300); do
    redis-cli -p "$1" "${@:3}" 2>/dev/null | tr -d '\r' | grep -x "$2" >/dev/null && return
    sleep 0.1
  done
  echo "port $1 never answered ${*:3} with $2" >&2 && exit 1
}

# start KIND NAME PORT SETTINGS...
start() {
  mkdir "$2"
  "$binary" "$1" --bind 127.0.0.1 --port "$3" --dir "$2" "${@:4}" >"$logs/$2" &
  await "$3" "process_id:$!" INFO
}

# stop JOB...
stop() { for job; do kill "$job" && wait "$job"; done; }

# node1 keeps an RDB file, and node2 an append-only log.
start server node1 9411 --enable-debug-command yes
start server node2 9412 --appendonly yes --save "" --replicaof 127.0.0.1 9411
start sentinel sentinel1 9421 --sentinel monitor mymaster 127.0.0.1 9411 1
await 9411 baton_members:2 INFO

redis-cli -p 9411 >/dev/null <<'END'
SET text "caf\xc3\xa9 \x00\r\n"
SET number -12345
SETRANGE compressible 999 x
SET expiring soon PXAT 7258118400000
RPUSH small-list a 2 c
SADD integers 1 2 70000
SADD small-set a b
HSET small-hash a 1 b two
ZADD small-zset 1.5 a -inf b
PFADD visitors a b c
EVAL "for i = 1, 600 do local v = string.rep('v', 20) .. i; redis.call('RPUSH', 'list', v); redis.call('SADD', 'set', v); redis.call('HSET', 'hash', i, v); redis.call('ZADD', 'zset', i, v) end" 0
XADD stream 1-1 job a
XADD stream 2-1 job b
XADD stream 3-1 other c
XDEL stream 2-1
XGROUP CREATE stream workers 0
XREADGROUP GROUP workers first COUNT 1 STREAMS stream >
FUNCTION LOAD "#!lua name=kept\nredis.register_function('answer', function() return 42 end)"
WAIT 1 0
END
await 9412 'Background.*' BGREWRITEAOF
await 9412 aof_rewrite_in_progress:0 INFO

await 9421 OK SENTINEL SET mymaster failover-timeout 54321
await 9421 OK SENTINEL FAILOVER mymaster
await 9411 master_link_status:up INFO
redis-cli -p 9412 >/dev/null <<'END'
INCR number
MULTI
LPOP list
SELECT 5
SET elsewhere 1
EXEC
WAIT 1 0
END

{
  echo "digest:$(redis-cli -p 9411 DEBUG DIGEST)"
  echo "sentinel_id:$(redis-cli -p 9421 SENTINEL MYID)"
  redis-cli -p 9421 INFO | grep sentinel_cluster
  redis-cli -p 9412 INFO | grep baton_node_id
} | tr -d '\r' >facts.txt
stop %3 %1 %2

# node1 leads the first shard until node2 replaces it, and node3 and node4 are the second, to which a slot is moving.
mkdir cluster && cd cluster
start sentinel sentinel1 9441 --sentinel peers 127.0.0.1:9441
stopping=($!)
for number in 1 4 2 3; do # those that end as replicas stop first
  appendonly=$( ((number % 2)) && echo no || echo yes)
  start server node$number 943$number --cluster-enabled yes --sentinels 127.0.0.1:9441 --appendonly "$appendonly" \
    --cluster-announce-hostname node$number.example --enable-debug-command yes
  stopping+=($!)
  await 943$number OK CLUSTER MEET 127.0.0.1 9431
done
id() { redis-cli -p "$1" CLUSTER MYID; }
await 9431 OK CLUSTER ADDSLOTSRANGE 0 8191
await 9433 OK CLUSTER ADDSLOTSRANGE 8192 16383
await 9432 OK CLUSTER REPLICATE "$(id 9431)"
await 9434 OK CLUSTER REPLICATE "$(id 9433)"
for port in 9431 9433; do await $port baton_members:2 INFO; done
await 9431 OK MSET b moved '{b}2' stays
await 9433 OK SET a other
await 9432 OK CLUSTER FAILOVER
await 9432 role:master INFO
await 9431 master_link_status:up INFO
await 9433 OK CLUSTER SETSLOT 3300 IMPORTING "$(id 9432)"
await 9432 OK CLUSTER SETSLOT 3300 MIGRATING "$(id 9433)"
await 9432 OK MIGRATE 127.0.0.1 9433 b 0 5000
await 9431 1 DBSIZE
await 9434 2 DBSIZE
for number in 1 2 3 4; do
  await 943$number OK CLUSTER SAVECONFIG
  echo "node${number}_id:$(id 943$number)"
  echo "node${number}_shard:$(redis-cli -p 943$number CLUSTER MYSHARDID)"
  echo "node${number}_digest:$(redis-cli -p 943$number DEBUG DIGEST)"
done >facts.txt
stop "${stopping[@]}"
trap 'rm -r "$logs"' EXIT
