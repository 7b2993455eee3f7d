# A broker, any number of agents, and a controller. No port is published. See docs/guides/across-machines.md.
name: tailrace

x-tailrace: &tailrace
  build: { context: .., dockerfile: docker/Dockerfile }
  init: true
  environment:
    NATS_URL: nats://nats:4222
    NATS_TOKEN: &token ${NATS_TOKEN:?set it to a secret that begins with a letter}

services:
  nats:
    image: nats:2.10-alpine
    user: nobody
    command: [--config, /etc/nats/tailrace.conf]
    environment:
      NATS_TOKEN: *token
    volumes:
      - ./nats.conf:/etc/nats/tailrace.conf:ro

  agent:
    <<: *tailrace
    # Every container sees all the machine's cores, so each agent offers only its share of them.
    command: [agent, --cores, "1/${AGENTS:-3}"]
    depends_on: [nats]
    # An agent exits if the broker is not up yet.
    restart: on-failure
    deploy:
      replicas: ${AGENTS:-3}

  controller:
    <<: *tailrace
    profiles: [run]
    command: [run, /app/cluster.yaml, --runtime, nats, --set, "runtime.agents=${AGENTS:-3}"]
    depends_on: [nats, agent]
    volumes:
      - results:/results

volumes:
  results:
