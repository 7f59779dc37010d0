# From the top folder: docker build -f deploy/Dockerfile --build-arg VERSION=v1.2.3 -t edibridge:local .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH VERSION
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -trimpath -buildvcs=false -ldflags "-s -w -X main.release=$VERSION" -o /out/gateway ./cmd/gateway
RUN mkdir -p /out/state/edibridge

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/gateway /usr/bin/gateway
# A new volume takes its owner from the image.
COPY --from=build --chown=65532:65532 /out/state/ /var/lib/
USER 65532:65532
VOLUME /var/lib/edibridge
# The API, the console, and P1.
EXPOSE 4080 4081 10103
ENTRYPOINT ["/usr/bin/gateway"]
CMD ["serve", "--config", "/etc/edibridge/config/gateway.yaml", "--data", "/var/lib/edibridge"]
