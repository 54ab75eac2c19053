version: "2"

run:
  timeout: 8m

linters:
  default: standard
  enable:
    - copyloopvar
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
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
