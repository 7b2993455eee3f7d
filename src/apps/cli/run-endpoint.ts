import type { Run } from "../../run/run.js";

/** A server for one run. It binds its port before the run exists, so a port in use is reported before any host starts. */
export interface RunEndpoint {
  /** Called as the run's hosts start. `folder` is where its results are saved. */
  attach(run: Run): void;
  /** Always called, even if no run was attached. It leaves no port or connection open. */
  close(): Promise<void>;
}
