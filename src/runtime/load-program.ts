import type { tailrace as wire } from "#wire";
import type { Program, ProgramModule } from "../model/actor/actor.js";
import type { PluginCode } from "./plugins/plugin.js";

export async function loadProgram(setup: wire.HostSetup, json = setup.programSettings): Promise<Program> {
  const settings = JSON.parse(json) as never;
  if (setup.programUrl !== "") return ((await import(setup.programUrl)) as ProgramModule).createProgram(settings);
  const [{ createProgram }, { catalogueWith }] = await Promise.all([
    import("../model/cluster/program.js"),
    import("./plugins/catalogue.js"),
  ]);
  return createProgram(settings, catalogueWith(setup.plugins as PluginCode[]));
}

/** All the code in a setup that is not Tailrace's own. Empty if there is none. */
export function foreignCodeOf({ programUrl, plugins }: wire.HostSetup): string {
  return programUrl === "" && plugins.length === 0
    ? ""
    : JSON.stringify([programUrl, ...plugins.map(({ code }) => code)]);
}
