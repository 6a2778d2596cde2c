LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test lint bench

build:
	CGO_ENABLED=0 go build -trimpath -o bin/baton ./cmd/baton

test:
	go test ./...

lint:
	go run $(LINTER) run

bench:
	go test ./integration -run '^$$' -bench . -benchtime 1x -timeout 30m
