# The same settings as server.conf.
port: 6380
bind: [127.0.0.1, "-::1"]
slaveof: 10.0.0.1 6379
save:
  - 900 1
  - 300 10
dbfilename: my dump.rdb
maxmemory: 1gb
maxmemory-policy: allkeys-lru
appendonly: true
notify-keyspace-events: KEx
client-output-buffer-limit: pubsub 1m 1k 5
hz: 20
