#!/bin/sh
# Waits until every container of the compose project is healthy, and prints the group's status.
# Its arguments are the compose command. docker-compose 1 has no `up --wait`.
set -eu
patience_seconds=120

containers=$("$@" ps -q)
deadline=$(($(date +%s) + patience_seconds))
while :; do
  # shellcheck disable=SC2086 # one argument for each container
  states=$(docker inspect --format '{{.State.Status}} {{.State.Health.Status}}' $containers)
  # A container's health is some seconds old, and the sentinels may be choosing a leader by now.
  if ! echo "$states" | grep -qvx 'running healthy' && status=$("$@" exec -T sentinel1 baton status 2>&1); then
    echo "$status"
    exit 0
  fi
  if echo "$states" | grep -qv '^running ' || [ "$(date +%s)" -ge "$deadline" ]; then
    "$@" logs --tail 10 >&2
    "$@" ps >&2
    echo "${status:-}" >&2
    echo "The cluster did not become healthy; the containers' states and last log lines are above." >&2
    exit 1
  fi
  sleep 1
done
