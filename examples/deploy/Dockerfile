# From the top of the clone: docker build -f examples/deploy/Dockerfile -t scrubjay:local .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -o /out/ ./cmd/scrubjay ./examples/deploy/probe \
 && mkdir -p /empty/data /empty/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /usr/local/bin/
COPY --from=build --chown=65532:65532 /empty/ /
USER 65532:65532
# With a database URL, nothing is written there.
ENV SCRUBJAY_DATA_DIR=/data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["probe", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["scrubjay"]
CMD ["serve", "--http", "0.0.0.0:8080", "--auth", "--log-format", "json"]
