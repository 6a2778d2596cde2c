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
      # Imports point down: server, sentinel, replication, the file formats, internal.
      rules:
        sentinel:
          files: ["${base-path}/sentinel/**"]
          deny:
            - pkg: baton/server
        replication:
          files: ["${base-path}/replication/**"]
          deny:
            - pkg: baton/server
            - pkg: baton/sentinel
            - pkg: baton/internal/command
            - pkg: baton/internal/keyspace
        formats:
          files: ["${base-path}/aof/**", "${base-path}/rdb/**"]
          deny:
            - pkg: baton/server
            - pkg: baton/sentinel
            - pkg: baton/replication
            - pkg: baton/internal/keyspace
        internal:
          files: ["${base-path}/internal/**"]
          deny:
            - pkg: baton/server
            - pkg: baton/sentinel
            - pkg: baton/replication
            - pkg: baton/aof
            - pkg: baton/rdb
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
