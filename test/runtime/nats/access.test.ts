import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { nkeys } from "nats";
import { describe, expect, it, onTestFinished } from "vitest";
import { accessFrom } from "../../../src/apps/library/broker-access.js";
import { Bus } from "../../../src/runtime/nats/bus.js";
import { cli, scratchFolder } from "../../support/cli.js";
import { descendantsOf, NO_NATS, startAgent, startBroker, startRun } from "../../support/nats.js";

const SECRET = "s3cret-pa55";

async function expectRefusal(args, message, options) {
  const { code, stdout, stderr } = await startRun(args, options).done;
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stdout + stderr).not.toContain(SECRET);
}

/** A token as NATS's operator mode wants it. */
function jwt(issuer, subject, nats) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const claims = { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...nats, version: 2 } };
  const signed = `${encode({ typ: "JWT", alg: "ed25519-nkey" })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString("base64url")}`;
}

it.each([
  [["--set", `runtime.nats=nats://me:${SECRET}@127.0.0.1`], /cannot hold credentials/],
  [["--nats", `http://me:${SECRET}@127.0.0.1`], /expected a broker's URL/],
  [[`--nats-pasword=${SECRET}`], /unknown option/],
  [["--nats", "127.0.0.1:1", "--nats-password", SECRET], /needs --nats-user/],
])("%j is refused without repeating the secret", (args, message) => expectRefusal(args, message));

it("a port that says nothing, or is closed, is a clear error", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const url = `nats://${SECRET}@127.0.0.1:${server.address().port}`;
  await expectRefusal(["--nats", url], /did not answer in 5 s/);
  server.close();
  await expectRefusal(["--nats", url], /nothing is listening there/);
  expect((await cli(["agent", "--nats", url])).code).toBe(2);
});

describe.skipIf(NO_NATS)("a broker that demands", () => {
  it("a password gets it from the URL or the environment, and it shows nowhere", async () => {
    const { url } = await startBroker({ configuration: `authorization { user: me, password: "${SECRET}" }` });
    await expectRefusal(
      ["--nats", url, "--nats-user", "me", "--nats-password", `${SECRET}!`],
      /refused the credentials/,
    );
    const agent = await startAgent(url, "one", ["--processes"], { env: { NATS_USER: "me", NATS_PASSWORD: SECRET } });
    const run = startRun(["--nats", url.replace("//", `//me:${SECRET}@`), "--set", "requests=400"]);
    await run.underWay();
    const hosts = descendantsOf(agent.child.pid);
    const environments =
      process.platform === "linux" ? hosts.map(({ pid }) => readFileSync(`/proc/${pid}/environ`, "utf8")) : [];
    const result = await run.finished();
    expect([hosts.length, result.requests.ok, result.scenario.runtime.nats]).toEqual([2, 400, url]);
    const saved = readFileSync(join(run.cwd, "out/scenario.yaml"), "utf8");
    expect(JSON.stringify([hosts, environments, result, saved, run.output, agent.output])).not.toContain(SECRET);
  });

  it("a credentials file gets it", async () => {
    const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
    const unlimited = { subs: -1, data: -1, payload: -1 };
    const { url } = await startBroker({
      configuration: `operator: "${jwt(operator, operator, { type: "operator" })}"
        resolver: MEMORY
        resolver_preload: { ${account.getPublicKey()}: "${jwt(operator, account, { type: "account", limits: { ...unlimited, conn: -1 } })}" }`,
    });
    const block = (name, text) => `-----BEGIN ${name}-----\r\n${text}\r\n------END ${name}------\r\n\r\n`;
    const creds =
      block("NATS USER JWT", jwt(account, user, { type: "user", ...unlimited })) +
      block("USER NKEY SEED", Buffer.from(user.getSeed()));
    const folder = scratchFolder({ creds, junk: SECRET });
    await expectRefusal(["--nats", url, "--nats-creds", join(folder, "junk")], /holds no JWT/);
    expect((await startRun(["--nats", url, "--nats-creds", join(folder, "creds")]).finished()).requests.ok).toBe(100);
  });

  it("TLS with a client certificate and a token gets them, and one without TLS is refused", async () => {
    const folder = scratchFolder();
    const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
    const request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext".split(" ");
    execFileSync("openssl", [...request, "subjectAltName=DNS:localhost,IP:127.0.0.1", "-keyout", key, "-out", cert], {
      stdio: "ignore",
    });
    const broker = await startBroker({
      configuration: `authorization { token: "${SECRET}" }
        tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${cert}", verify: true, timeout: 10 }`,
    });
    const url = broker.url.replace("nats:", "tls:");
    await expectRefusal(["--nats", url, "--nats-token", SECRET], /certificate.*--nats-ca/);
    const env = { NATS_URL: url, NATS_TOKEN: SECRET, NATS_CA: cert, NATS_CERT: cert, NATS_KEY: key };
    expect((await startRun([], { env }).finished()).requests.ok).toBe(100);
    await expectRefusal(["--nats", (await startBroker()).url.replace("nats:", "tls:")], /does not offer TLS/);

    // This stands in for a broker with `handshake_first`: it ends TLS itself, and passes the rest on to a plain one.
    const plain = await startBroker({
      configuration: `allow_non_tls: true\ntls { cert_file: "${cert}", key_file: "${key}", timeout: 10 }`,
    });
    const front = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) => {
      const back = connect(plain.port, "127.0.0.1");
      for (const [from, to] of [
        [socket, back],
        [back, socket],
      ])
        from.on("error", () => to.destroy()).pipe(to);
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void front.close());
    await once(front, "listening");
    const flags = { nats: `localhost:${front.address().port}`, natsCa: cert };
    await expect(Bus.connect(accessFrom(flags), "test")).rejects.toThrow(/Add --nats-tls-first/);
    await (await Bus.connect(accessFrom({ ...flags, natsTlsFirst: true }), "test")).close();
  });
});
