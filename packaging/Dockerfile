# From the top of the checkout: docker build -f packaging/Dockerfile -t ebb .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
RUN GOARCH=$TARGETARCH packaging/docker/assemble.sh /image

# Alpine gives the shell that a command such as sh -c 'redis-server --requirepass "$PASSWORD"' needs.
FROM alpine:3.22
# 999 is the user of Redis's official image, so its volumes can be used as they are.
RUN adduser -S -D -H -u 999 ebb && install -d -o 999 /data
COPY --from=build /image/ /usr/local/
USER 999
WORKDIR /data
VOLUME /data
EXPOSE 6379
HEALTHCHECK --interval=10s --timeout=6s --start-period=5m CMD ["ebb-health-check"]
ENTRYPOINT ["ebb-entrypoint"]
CMD ["ebb"]
