version: "2"
run:
  timeout: 10m
  build-tags: [pkcs11, libcrypto]
linters:
  default: standard
  enable: [copyloopvar, durationcheck, errorlint, gocritic, misspell, nolintlint, revive, rowserrcheck, unconvert, usestdlibvars, wastedassign]
  settings:
    errcheck:
      check-type-assertions: false
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: error-naming
        - name: exported
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: var-naming
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
