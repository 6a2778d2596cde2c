version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - forbidigo
    - gochecknoglobals
    - gochecknoinits
    - gocognit
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    gocognit:
      min-complexity: 30
    forbidigo:
      forbid:
        - pattern: ^time\.Sleep$
          msg: wait on a condition or a context
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Imports point down the table in docs/architecture.md. A rule that denies baton/ lists all that it allows.
      rules:
        programs:
          files: ["$all", "!${base-path}/integration/**"]
          deny: [{pkg: baton/cmd}, {pkg: baton/integration}]
        test-helpers:
          files: ["$all", "!$test", "!${base-path}/internal/testkit/**", "!${base-path}/internal/command/commandtest/**"]
          deny: [{pkg: baton/internal/testkit}, {pkg: baton/internal/command/commandtest}, {pkg: baton/internal/vfs/memfs}]
        server:
          files: ["${base-path}/server/**"]
          deny: [{pkg: baton/sentinel}]
        sentinel:
          files: ["${base-path}/sentinel/**"]
          deny: [{pkg: baton/server}, {pkg: baton/internal/handlers}, {pkg: baton/internal/keyspace}, {pkg: baton/internal/scripting}, {pkg: baton/internal/values}]
        # It knows no command or data type.
        replication:
          list-mode: lax
          files: ["${base-path}/replication/**"]
          allow: [baton/internal/group, baton/internal/resp, baton/internal/socket, baton/internal/testkit, baton/internal/transport, baton/internal/wake, baton/replication]
          deny: [{pkg: baton/}]
        # The file formats are usable alone.
        aof:
          list-mode: lax
          files: ["${base-path}/aof/**"]
          allow: [baton/aof, baton/rdb, baton/internal/resp, baton/internal/testkit, baton/internal/vfs, baton/internal/wake, baton/internal/words]
          deny: [{pkg: baton/}]
        rdb:
          list-mode: lax
          files: ["${base-path}/rdb/**"]
          allow: [baton/rdb, baton/internal/intset, baton/internal/listpack, baton/internal/resp, baton/internal/testkit]
          deny: [{pkg: baton/}]
        internal:
          list-mode: lax
          files: ["${base-path}/internal/**"]
          allow: [baton/internal]
          deny: [{pkg: baton/}]
        storage:
          files: ["${base-path}/internal/arena/**", "${base-path}/internal/keyspace/**", "${base-path}/internal/values/**", "!$test"]
          deny: [{pkg: baton/internal/command}, {pkg: baton/internal/handlers}, {pkg: baton/internal/scripting}]
        command-table:
          files: ["${base-path}/internal/command/**"]
          deny: [{pkg: baton/internal/handlers}, {pkg: baton/internal/scripting}, {pkg: baton/internal/values}]
        # They do no I/O, so that scripts and the simulation can drive them.
        rules:
          files: ["${base-path}/internal/group/**", "${base-path}/internal/slots/**", "${base-path}/sentinel/internal/decide/**", "!$test"]
          deny: [{pkg: os}, {pkg: github.com/hashicorp}, {pkg: baton/internal/socket}, {pkg: baton/internal/transport}, {pkg: baton/internal/vfs}, {pkg: baton/internal/wake}]
  exclusions:
    rules:
      # Closing a socket has no outcome to act on. Closing a file does.
      - linters: [errcheck]
        source: (?i)(conn|client|listener|socket)\w*\.Close\b
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
