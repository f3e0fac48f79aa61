FROM node:20-bookworm-slim AS node

FROM rust:1.95-bookworm AS build
COPY --from=node /usr/local/bin/node /usr/local/bin/
COPY --from=node /usr/local/lib/node_modules/npm /usr/local/lib/node_modules/npm
RUN ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    mkdir /dist /empty && tar -xzf "$(cargo xtask dist)" -C /dist --strip-components 1

# glibc and the root certificates, and no shell.
FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /dist/postern /usr/local/bin/
COPY --from=build /dist/NOTICES.txt /usr/share/doc/postern/
COPY --from=build --chown=65532:65532 /empty /var/lib/postern
USER 65532:65532
ENV POSTERN_DATA_DIR=/var/lib/postern
VOLUME /var/lib/postern
EXPOSE 80 443 8484
ENTRYPOINT ["postern"]
CMD ["serve"]
