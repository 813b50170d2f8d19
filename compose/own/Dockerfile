ARG BASE_IMAGE=debian:stable-slim

FROM ${BASE_IMAGE}
COPY --from=oasis-bridge /oasis-bridge /usr/local/bin/
COPY send.sh /
USER 65532:65532
ENTRYPOINT ["/bin/sh", "/send.sh"]
