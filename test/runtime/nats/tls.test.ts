import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { Bus } from "../../../src/runtime/nats/bus.js";
import { scratchFolder } from "../../support/cli.js";
import { NO_NATS, startBroker, until } from "../../support/nats.js";

/** A self-signed certificate, as a client's TLS settings and as a broker's. */
function certificateFor(altName) {
  const folder = scratchFolder();
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=broker";
  const files = ["-keyout", key, "-out", cert];
  execFileSync("openssl", [...request.split(" "), "-addext", `subjectAltName=${altName}`, ...files], {
    stdio: "ignore",
  });
  return {
    tls: { ca: readFileSync(cert, "utf8") },
    configuration: `tls { cert_file: "${cert}", key_file: "${key}", timeout: 10 }`,
  };
}

async function connected(url, tls) {
  const bus = await Bus.connect({ url, tls }, "test");
  onTestFinished(() => bus.close());
  return bus;
}

describe.skipIf(NO_NATS)("a broker's certificate", () => {
  it.each([
    ["IP:127.0.0.1", "127.0.0.1", "localhost"],
    ["DNS:localhost", "localhost", "127.0.0.1"],
  ])("for %s is accepted at %s and refused at %s", async (altName, right, wrong) => {
    const { tls, configuration } = certificateFor(altName);
    const { port } = await startBroker({ configuration });
    expect((await connected(`tls://${right}:${port}`, tls)).isUp).toBe(true);
    await expect(connected(`tls://${wrong}:${port}`, tls)).rejects.toThrow(/that the broker's certificate lists/);
  });

  it("may have a listed broker's name at an address that the cluster announces, for an agent and its later hosts", async () => {
    const { tls, configuration } = certificateFor("DNS:localhost");
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const route = `127.0.0.1:${server.address().port}`;
    await once(server.close(), "close");
    const first = await startBroker({ configuration: `${configuration}\ncluster { name: c, listen: "${route}" }` });
    const agent = await connected(`tls://localhost:${first.port}`, tls);
    const second = await startBroker({
      configuration: `${configuration}\ncluster { name: c, listen: "127.0.0.1:-1", routes: ["nats://${route}"] }`,
    });
    await until(() => expect(agent.knownUrls()).toContain(`127.0.0.1:${second.port}`));
    await first.kill();
    await until(() => expect(agent.knownUrls().split(",")[0]).toContain(`127.0.0.1:${second.port}`));

    const host = await connected(agent.knownUrls(), tls);
    agent.subscribe("ping", (_frame, reply) => agent.publish(reply, { body: Uint8Array.of(7) }));
    await until(async () => expect((await host.ask("ping", new Uint8Array(0), 200, 1))[0]?.[0]).toBe(7));
    const listedByAddress = `tls://localhost:${first.port},tls://127.0.0.1:${second.port}`;
    await expect(connected(listedByAddress, tls)).rejects.toThrow(/that the broker's certificate lists/);
  });
});
