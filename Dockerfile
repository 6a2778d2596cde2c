# `docker build .` compiles Baton with the Go image. `make image` stops at the stage `prebuilt`, and pulls nothing.
ARG GO_IMAGE=golang:1.26

FROM scratch AS empty
WORKDIR /data

FROM scratch AS runtime
# A new volume takes its owner from this folder.
COPY --from=empty --chown=65532:65532 /data /data
WORKDIR /data
USER 65532:65532
ENV PATH=/bin
EXPOSE 6379 26379
ENTRYPOINT ["baton"]
CMD ["server"]

# Its context is a folder that holds the binary.
FROM runtime AS prebuilt
COPY . /bin/

FROM ${GO_IMAGE} AS build
ENV CGO_ENABLED=0 GOTOOLCHAIN=auto
WORKDIR /src
COPY go.mod go.sum ./
RUN ["go", "mod", "download"]
COPY . .
RUN ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", "/out/baton", "./cmd/baton"]

FROM runtime
COPY --from=build /out/baton /bin/
