# From the top of the checkout: goreleaser release --snapshot --clean -f packaging/goreleaser.yaml
version: 2
project_name: ebb
dist: dist/release

before:
  hooks:
    - packaging/notices.sh dist/THIRD-PARTY-NOTICES

builds:
  - env: [CGO_ENABLED=0]
    goos: [linux, darwin]
    goarch: [amd64, arm64]
    flags: [-trimpath, -buildvcs=true]
    ldflags: [-s -w]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - files:
      - README.md
      - config.toml
      - docs/*.md
      - docs/charts/*
      - src: dist/THIRD-PARTY-NOTICES
        strip_parent: true

release:
  disable: true

nfpms:
  - formats: [deb, rpm]
    file_name_template: "{{ .ConventionalFileName }}"
    # package.sh gives the lines below this one to nfpm.
    maintainer: The ebb project
    description: A Redis-compatible server that holds its memory limit.
    section: database
    priority: optional
    overrides:
      deb:
        dependencies: [passwd]
      rpm:
        dependencies: [shadow-utils]
    scripts:
      preinstall: packaging/linux/preinstall.sh
      postinstall: packaging/linux/postinstall.sh
      preremove: packaging/linux/preremove.sh
    contents:
      - dst: /etc/ebb
        type: dir
        file_info: {owner: ebb, group: ebb, mode: 0750}
      - src: config.toml
        dst: /etc/ebb/config.toml
        type: config|noreplace
        file_info: {owner: ebb, group: ebb, mode: 0640}
      - src: packaging/linux/ebb.service
        dst: /usr/lib/systemd/system/ebb.service
        file_info: {mode: 0644}
      - src: docs/*.md
        dst: /usr/share/doc/ebb/
      - src: dist/THIRD-PARTY-NOTICES
        dst: /usr/share/doc/ebb/THIRD-PARTY-NOTICES
