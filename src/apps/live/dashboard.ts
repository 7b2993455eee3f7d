import { messageOf } from "../../base/errors.js";
import { InputError, printable } from "../../base/problems.js";
import type { Run } from "../../run/run.js";
import type { RunEndpoint } from "../cli/run-endpoint.js";
import { HttpServer } from "./http-server.js";
import { Monitor } from "./monitor.js";
import { routesOf } from "./routes.js";
import { registerRun, unregisterRun } from "./run-registry.js";

export interface DashboardOptions {
  readonly host: string;
  /** Tried in turn while they are in use. 0 is any free one. */
  readonly ports: readonly number[];
  readonly log: (line: string) => void;
  /** Whether only the user sees the log, in which case it may show the token. */
  readonly isLogPrivate: boolean;
}

/** The page, the HTTP API and the metrics of one run. */
export class Dashboard implements RunEndpoint {
  private server!: HttpServer;
  private monitor: Monitor | undefined;
  private entryFile: string | undefined;

  private constructor(private readonly options: DashboardOptions) {}

  static async open(options: DashboardOptions): Promise<Dashboard> {
    const { host, ports } = options;
    const dashboard = new Dashboard(options);
    const routes = routesOf(() => dashboard.monitor);
    let failure: NodeJS.ErrnoException | undefined;
    for (const port of ports) {
      try {
        dashboard.server = await HttpServer.bind(host, port, routes);
        return dashboard;
      } catch (error) {
        failure = error as NodeJS.ErrnoException;
      }
    }
    const [where, fix] = ["EADDRINUSE", "EACCES"].includes(failure?.code ?? "")
      ? ["--live-port", "Choose another port, or 0 for any."]
      : ["--live-bind", "Use one of this machine's addresses."];
    throw new InputError([{ where, message: `${messageOf(failure)}. ${fix}` }]);
  }

  attach(run: Run): void {
    const { log, isLogPrivate } = this.options;
    const { url, access } = this.server;
    const link = `${url}/#token=${access.token}`;
    this.monitor = new Monitor(run);
    try {
      this.entryFile = registerRun({ name: run.plan.scenario.name, url, token: access.token, link });
    } catch (error) {
      log(printable(`Note: \`tailrace fault\` will need --url, since ${messageOf(error)}. Or set TMPDIR elsewhere.`));
    }
    const whereLinkIs =
      this.entryFile === undefined ? "" : ` (the link with the controls' token is in ${this.entryFile})`;
    log(printable(`Dashboard: ${isLogPrivate ? link : `${url}/${whereLinkIs}`}`));
    if (!access.isPrivate) log("Note: other machines can reach the dashboard, and its token travels unencrypted.");
  }

  async close(): Promise<void> {
    if (this.entryFile !== undefined) unregisterRun(this.entryFile);
    await this.server.close();
  }
}
