import type { tailrace as wire } from "#wire";
import type { Program, ProgramModule } from "../model/actor/actor.js";
import { createProgram } from "../model/cluster/program.js";
import { catalogueWith } from "./plugins/catalogue.js";
import { ChargedContext } from "./plugins/charged-context.js";
import { PluginMeter } from "./plugins/meter.js";
import { MeteredContext } from "./plugins/metered-context.js";
import type { PluginCode } from "./plugins/plugin.js";
import { keepRequestsYoung } from "./v8-flags.js";

export async function loadProgram(setup: wire.HostSetup): Promise<Program> {
  keepRequestsYoung();
  const settings = JSON.parse(setup.programSettings) as never;
  if (setup.programUrl !== "") return ((await import(setup.programUrl)) as ProgramModule).createProgram(settings);
  if (setup.plugins.length === 0) return createProgram(settings);
  const meter = new PluginMeter(setup.chargesMeasuredTime ? "measured" : setup.hookChargeMs);
  const program = createProgram(settings, catalogueWith(setup.plugins as PluginCode[], meter));
  const Context = meter.charge === 0 ? MeteredContext : ChargedContext;
  return { ...program, createActor: (context) => new Context(context, meter).createActor(program) };
}

/** All the code in a setup that is not Tailrace's own. Empty if there is none. */
export function foreignCodeOf({ programUrl, plugins }: wire.HostSetup): string {
  return programUrl === "" && plugins.length === 0
    ? ""
    : JSON.stringify([programUrl, ...plugins.map(({ code }) => code)]);
}
