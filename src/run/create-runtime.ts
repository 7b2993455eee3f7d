import { nameOf } from "../model/cluster/names.js";
import type { Launcher } from "../runtime/launcher.js";
import type { Runtime } from "../runtime/runtime.js";
import { ThreadLauncher } from "../runtime/threads/thread-launcher.js";
import { VirtualRuntime } from "../runtime/virtual/virtual-runtime.js";
import { WallRuntime } from "../runtime/wall-runtime.js";
import type { Plan } from "./plan.js";

/** Without a launcher, hosts are threads. */
export function createRuntime({ scenario, settings, setup }: Plan, launcher: Launcher | undefined): Runtime {
  if (scenario.runtime.clock === "virtual") return new VirtualRuntime(setup);
  return new WallRuntime(setup, launcher ?? new ThreadLauncher(setup), (actor) => nameOf(settings, actor));
}
