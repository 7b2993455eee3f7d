import { formatInstant } from "../../../base/format.js";
import { pasteableCommand } from "../../../base/pasteable-command.js";
import { InputError, printable } from "../../../base/problems.js";
import { findRuns, type Remote, sendFault } from "../../live/remote.js";
import { registeredRuns } from "../../live/run-registry.js";
import { EXIT } from "../exit-codes.js";
import { type FaultOptions, faultFromArguments } from "../fault-flags.js";

type FaultFlags = FaultOptions & { url?: string; token?: string; json?: boolean };

function refuse(where: string, ...lines: string[]): never {
  throw new InputError(lines.map((message, index) => ({ where: index === 0 ? where : "", message })));
}

async function onlyRun(): Promise<Remote> {
  const runs = await findRuns();
  if (runs.length > 1) {
    const choices = runs.map(({ url, name }) => `  --url ${url}  (${name})`);
    refuse("fault", `${runs.length} live runs are in progress. Choose one:`, ...choices);
  }
  const advice = `Start one with \`${pasteableCommand("run", "--live")}\`, or name one elsewhere with --url.`;
  return runs[0] ?? refuse("fault", `you have no live run on this machine. ${advice}`);
}

/** The address is never quoted back, since it may hold the token. */
function runAt(written: string, givenToken: string | undefined): Remote {
  const whole = written.includes("://") ? written : `http://${written}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url?.protocol !== "http:") return refuse("--url", "expected an address such as http://127.0.0.1:7420.");
  const origin = url.origin.replace(/^http:\/\/localhost(?=:|$)/, "http://127.0.0.1");
  const token =
    givenToken ??
    new URLSearchParams(url.hash.slice(1)).get("token") ??
    (process.env.TAILRACE_TOKEN || registeredRuns().find((entry) => entry.url === origin)?.token) ??
    refuse("--url", "none of your live runs on this machine is there. Set TAILRACE_TOKEN to that run's token.");
  return { url: url.origin, token };
}

export async function faultCommand(verb: string, targets: string[], flags: FaultFlags): Promise<number> {
  const { url, token, json, ...options } = flags;
  const fault = faultFromArguments(verb, targets, options);
  const remote = url === undefined ? { ...(await onlyRun()), ...(token && { token }) } : runAt(url, token);
  if (!/^[!-~]+$/.test(remote.token)) refuse("--token", "expected what follows #token= in the run's link.");
  const fired = await sendFault(remote, fault);
  console.log(
    json ? JSON.stringify(fired) : printable(`${fired.verb} ${fired.target} at ${formatInstant(fired.atMs)}`),
  );
  return EXIT.done;
}
