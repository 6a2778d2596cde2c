#!/bin/sh
# Waits until every container of the compose project is healthy. Its arguments are the compose command.
# docker-compose 1 has no `up --wait`.
set -eu
patience_seconds=120

containers=$("$@" ps -q)
deadline=$(($(date +%s) + patience_seconds))
while :; do
  # shellcheck disable=SC2086 # one argument for each container
  states=$(docker inspect --format '{{.State.Status}} {{.State.Health.Status}}' $containers)
  if ! echo "$states" | grep -qvx 'running healthy'; then
    exit 0
  fi
  if echo "$states" | grep -qv '^running ' || [ "$(date +%s)" -ge "$deadline" ]; then
    "$@" logs --tail 10 >&2
    "$@" ps >&2
    echo "Not all containers became healthy; their states and last log lines are above." >&2
    exit 1
  fi
  sleep 1
done
