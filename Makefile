LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)

.PHONY: build dist test lint bench image cluster-up cluster-down drill

build:
	CGO_ENABLED=0 go build -trimpath -o bin/baton ./cmd/baton

# TARGETS narrows it, as in `make dist TARGETS=linux/amd64`.
dist:
	packaging/dist.sh dist $(TARGETS)

test:
	go test ./...

lint:
	go run $(LINTER) run

bench:
	go test ./integration -run '^$$' -bench . -benchtime 1x -timeout 2h

# The image of docker-compose.yml, from a binary built here: nothing is pulled.
image:
	mkdir -p bin && context=$$(mktemp -d bin/image.XXXXXX) && trap 'rm -r $$context' EXIT && \
	CGO_ENABLED=0 GOOS=linux go build -trimpath -ldflags='-s -w' -o $$context/baton ./cmd/baton && \
	docker build --file Dockerfile --target prebuilt --tag "$${BATON_IMAGE:-baton}" $$context

cluster-up: image
	$(COMPOSE) up --detach --no-build
	@deploy/await-health.sh $(COMPOSE)
	@echo "A sentinel:          $$($(COMPOSE) port sentinel1 26380)"
	@echo "Always the primary:  $$($(COMPOSE) port sentinel1 6390)"
	@echo "The status page:     http://$$($(COMPOSE) port sentinel1 8379)/"

cluster-down:
	$(COMPOSE) down

# On containers of its own. CI=true turns a missing tool from a skip into a failure.
drill:
	CI=true go test ./integration -run 'TestCompose/drills' -count 1 -v
