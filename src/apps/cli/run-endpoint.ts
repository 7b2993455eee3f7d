import type { Run } from "../../run/run.js";

/** A listener that serves one run. It binds its port first, so that a port in use stops the command before any host starts. */
export interface RunEndpoint {
  /** The run's hosts are starting. `folder` is where its results go. */
  attach(run: Run, folder: string): void;
  /** Always called, even if no run was attached. It leaves no port or connection open. */
  close(): Promise<void>;
}
