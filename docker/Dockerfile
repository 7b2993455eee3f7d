# Build from the project's root: docker build -f docker/Dockerfile -t tailrace .
FROM node:24-alpine AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-alpine
WORKDIR /app
COPY --from=build /app/package.json /app/cluster.yaml ./
COPY --from=build /app/bin bin
COPY --from=build /app/dist dist
COPY --from=build /app/generated generated
COPY --from=build /app/examples examples
COPY --from=build /app/scenarios scenarios
COPY --from=build /app/studies studies
COPY --from=build /app/templates templates
COPY --from=build /app/node_modules node_modules
RUN mkdir /results && chown node:node /results
USER node
WORKDIR /results
ENTRYPOINT ["node", "/app/bin/tailrace.js"]
CMD ["--help"]
