import type { tailrace as wire } from "#wire";
import type { Program, ProgramModule } from "../actor/actor.js";

export async function loadProgram(setup: wire.HostSetup): Promise<Program> {
  const module: ProgramModule =
    setup.programUrl === "" ? await import("../cluster/program.js") : await import(setup.programUrl);
  return module.createProgram(JSON.parse(setup.programSettings) as never);
}
