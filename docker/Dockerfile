# From the root of a checkout: docker build -f docker/Dockerfile -t oneseek .
ARG BASE=debian:bookworm-slim

FROM $BASE AS build
COPY . /source
RUN /source/dev package

FROM $BASE
COPY --from=build /source/build/packages/oneseek_*.deb /tmp/
# The user's number is fixed, so that a volume stays writable from one image to the next.
RUN groupadd --gid 7433 oneseek \
 && useradd --uid 7433 --gid oneseek --home-dir /data --shell /usr/sbin/nologin oneseek \
 && install -d -o oneseek -g oneseek -m 700 /data \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/*.deb \
 && rm -rf /tmp/*.deb /var/lib/apt/lists/* /var/cache/apt/*.bin /var/cache/apt/archives/*.deb
COPY docker/healthcheck.sh /usr/bin/oneseek-healthcheck

USER 7433:7433
ENV ONESEEK_DIR=/data \
    ONESEEK_LISTEN=0.0.0.0:7433 \
    ONESEEK_METRICS_LISTEN=127.0.0.1:9433 \
    ONESEEK_HISTORY=
VOLUME /data
EXPOSE 7433
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["oneseek-healthcheck"]
ENTRYPOINT ["oneseekd"]
CMD []
