# "goreleaser release --snapshot --clean" builds the six archives, their bundles and the checksums in dist/, and publishes nothing.
version: 2
project_name: scrubjay

builds:
  - main: ./cmd/scrubjay
    binary: scrubjay
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.release=v{{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    hooks:
      post: go run ./cmd/scrubjay/internal/bundle -binary "{{ .Path }}" -os {{ .Os }} -arch {{ .Arch }} -version {{ .Version }} -out dist/bundles

archives:
  - name_template: "{{ .ProjectName }}_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files: [LICENSE, NOTICE, README.md]

checksum:
  name_template: checksums.txt
  algorithm: sha256
  extra_files:
    - glob: dist/bundles/*

release:
  draft: true
  extra_files:
    - glob: dist/bundles/*
