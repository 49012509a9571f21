# From the top of the checkout: docker build -f deploy/Dockerfile -t sealgate .
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false \
      -ldflags "-s -w -X example.com/sealgate/internal/cli.version=$VERSION" -o /out/sealgate ./cmd/sealgate \
 && mkdir /out/empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/sealgate /sealgate
COPY --from=build --chown=65532:65532 /out/empty /var/lib/sealgate
COPY --from=build --chown=65532:65532 /out/empty /tmp
USER 65532:65532
ENTRYPOINT ["/sealgate"]
CMD ["serve", "--config", "/etc/sealgate/sealgate.yaml"]
