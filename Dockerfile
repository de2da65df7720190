# The bundle is plain JavaScript, so one build on the builder's own platform serves every target.
FROM --platform=$BUILDPLATFORM node:26-trixie-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts

FROM dependencies AS build
COPY . .
# The library is for apps, and the server does not use it.
RUN npm run build && rm -r dist/library

FROM gcr.io/distroless/nodejs26-debian13:nonroot
LABEL org.opencontainers.image.title="ketogate" \
      org.opencontainers.image.description="Authorization for Kubernetes, over Envoy ext_authz and REST" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /app/LICENSE /app/LICENSE
COPY --from=build /app/package.json /app/package.json
COPY --from=build /app/proto /app/proto
COPY --from=build /app/dist /app/dist
# Outside Kubernetes, the default store is a folder here.
WORKDIR /home/nonroot
ENV PATH=/nodejs/bin
# Otherwise each of V8's helper threads keeps the memory that it has freed.
ENV MALLOC_ARENA_MAX=1
# Otherwise malloc keeps the memory of a large policy file after it has been read.
ENV MALLOC_MMAP_THRESHOLD_=1048576
# A small young generation saves 5 to 12 MiB, and shortens pauses.
ENV NODE_OPTIONS=--max-semi-space-size=2
# By number, or the kubelet cannot tell that it is not root.
USER 65532:65532
EXPOSE 4466 9191 9192
# With no shell in between, the program itself gets SIGTERM.
# V8's mid-tier compiler takes about 10 MiB, and makes a warm server no faster. It can be turned off only here.
# On one core, V8's usual four helper threads crowd out checks during a collection. With one, it falls behind.
ENTRYPOINT ["node", "--no-maglev", "--v8-pool-size=2", "/app/dist/cli/ketogate.js"]
CMD ["serve", "--host", "0.0.0.0"]
