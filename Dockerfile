FROM rust:1.95.0-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked --bin rpki-witness \
    && cp target/release/rpki-witness /usr/local/bin/

FROM debian:bookworm-slim
# Debian keeps only the latest version of a package, so a pinned one would soon be gone.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates rsync \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10323 --user-group --no-create-home --home-dir /var/lib/rpki-witness --shell /usr/sbin/nologin rpki-witness \
    && install -d -o rpki-witness -g rpki-witness -m 0750 /var/lib/rpki-witness
COPY --from=build /usr/local/bin/rpki-witness /usr/local/bin/
USER 10323
# Inside a container, loopback is out of reach. What is published decides who can connect.
ENV RPKI_WITNESS_STATE=/var/lib/rpki-witness \
    MALLOC_MMAP_THRESHOLD_=1048576 \
    RPKI_WITNESS_HTTP=0.0.0.0:8323 \
    RPKI_WITNESS_RTR=0.0.0.0:3323
VOLUME /var/lib/rpki-witness
EXPOSE 8323 3323
ENTRYPOINT ["rpki-witness"]
CMD ["serve"]
