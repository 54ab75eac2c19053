version: "2"

run:
  timeout: 8m

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - lll
    - misspell
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      rules:
        # A data command sees its arguments, its database and its reply.
        data-commands:
          list-mode: lax
          files:
            - "**/internal/command/{bitmaps,geo,hashes,hll,json,keys,lists,sets,sort,streams,strings,zsets}/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/call
            - ebb/keyspace/internal/command/zsets
            - ebb/keyspace/internal/container
            - ebb/keyspace/internal/db
            - ebb/keyspace/internal/glob
            - ebb/keyspace/internal/store
            - ebb/keyspace/internal/value
            - ebb/resp
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # DUMP and RESTORE also need the format of a snapshot.
        dump:
          list-mode: lax
          files:
            - "**/internal/command/dump/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/call
            - ebb/keyspace/internal/db
            - ebb/keyspace/internal/persist/rdb
            - ebb/keyspace/internal/persist/snapshot
            - ebb/keyspace/internal/store
            - ebb/internal/config$
            - ebb/resp
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # What a data command is given must not lead it further up.
        call:
          list-mode: lax
          files:
            - "**/internal/call/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/db
            - ebb/keyspace/internal/glob
            - ebb/keyspace/internal/journal
            - ebb/keyspace/internal/store
            - ebb/keyspace/internal/value
            - ebb/expire
            - ebb/resp
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # The database knows keys, and of the values only hashes, whose fields expire.
        db:
          list-mode: lax
          files:
            - "**/internal/db/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/advisor
            - ebb/keyspace/internal/compress
            - ebb/keyspace/internal/store
            - ebb/keyspace/internal/value/hash
            - ebb/evict
            - ebb/expire
            - ebb/internal/config$
            - ebb/internal/host
            - ebb/resp
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # Values know neither settings nor the protocol.
        values:
          list-mode: lax
          files:
            - "**/internal/{value,container}/**/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/container
            - ebb/keyspace/internal/store
            - ebb/keyspace/internal/value
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # The store is the lowest layer.
        store:
          list-mode: lax
          files:
            - "**/internal/store/*.go"
            - "**/{evict,expire}/*.go"
            - "!$test"
          allow:
            - ebb/internal/prefetch
            - ebb/internal/words
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # The language knows nothing of the server.
        lua:
          list-mode: lax
          files:
            - "**/script/lua/*.go"
            - "**/script/lua/**/*.go"
            - "!$test"
          allow:
            - ebb/keyspace/internal/script/lua
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # Settings depend on nothing that they configure.
        config:
          list-mode: lax
          files:
            - "**/internal/config/*.go"
            - "!$test"
          allow:
            - ebb/internal/config
            - ebb/internal/host
          deny:
            - {pkg: ebb/, desc: see the layers in docs/architecture.md}
        # Only the keyspace goroutine reaches the server, and only the server knows every command.
        server:
          files:
            - "**/keyspace/internal/**/*.go"
            - "!**/internal/server/*.go"
            - "!**/internal/command/geo/*.go"
            - "!$test"
          deny:
            - {pkg: ebb/keyspace/internal/server, desc: see the layers in docs/architecture.md}
            - {pkg: ebb/keyspace/internal/command, desc: see the layers in docs/architecture.md}
        # Memory outside the Go heap, and the values of scripts, are all that needs unsafe.
        unsafe:
          files:
            - "$all"
            - "!**/internal/store/**"
            - "!**/script/lua/*.go"
          deny:
            - {pkg: unsafe, desc: see the layers in docs/architecture.md}
    errcheck:
      # Where closing can lose data, the code checks it; elsewhere nothing can be done about a failure.
      exclude-functions:
        - (io.Closer).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        # A Writer's one error sticks, and is looked at after each command.
        - (*ebb/resp.Writer).OK
        - (*ebb/resp.Writer).Status
        - (*ebb/resp.Writer).Error
        - (*ebb/resp.Writer).Int
        - (*ebb/resp.Writer).Int64
        - (*ebb/resp.Writer).Flag
        - (*ebb/resp.Writer).Bool
        - (*ebb/resp.Writer).Bulk
        - (*ebb/resp.Writer).BulkString
        - (*ebb/resp.Writer).BulkInt
        - (*ebb/resp.Writer).Verbatim
        - (*ebb/resp.Writer).Double
        - (*ebb/resp.Writer).Null
        - (*ebb/resp.Writer).NullArray
        - (*ebb/resp.Writer).Array
        - (*ebb/resp.Writer).Map
        - (*ebb/resp.Writer).Set
        - (*ebb/resp.Writer).Push
        - (*ebb/resp.Writer).Wrap
        - (*ebb/resp.Writer).Raw
    lll:
      line-length: 120
      tab-width: 1
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: blank-imports
        - name: context-as-argument
        - name: dot-imports
        - name: error-naming
        - name: error-return
        - name: errorf
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: time-naming
        - name: unreachable-code
        - name: var-declaration
        - name: var-naming
    staticcheck:
      # ST1005 wants error texts in lower case, but those of the Redis protocol are fixed.
      checks: [all, -ST1005]

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
