#!/usr/bin/env bash
# Stores the folders of a group that a released binary has filled, failed over and stopped: write.sh BINARY FOLDER
# node1 keeps an RDB file, and node2 an append-only log. stored_test.go opens them on the same ports.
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
for job in %3 %1 %2; do kill "$job" && wait "$job"; done
trap 'rm -r "$logs"' EXIT
