import { rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type FitPlan, runFit } from "../experiment/fit/fit.js";
import type { Fit } from "../experiment/fit/result.js";
import { MEASURED_FIGURES } from "../inputs/measurements/measurement.js";
import { saveSummary } from "../report/write-report.js";
import { toCsv } from "../run/files/csv.js";
import { claimFolder, type Destination, FILES, saveScenario } from "../run/files/folder.js";

/** Fits, and saves the scenario and the report. The folder is claimed first, and released if there is no result. */
export async function fitInto(
  destination: Destination,
  ...[plan, options, onStart]: Parameters<typeof runFit>
): Promise<{ fit: Fit; folder: string; report: string }> {
  const folder = claimFolder(destination, `fit-${plan.base.scenario.name}`, FILES.measurements, measurementsText(plan));
  const { fit, loaded } = await runFit(plan, options, onStart).catch((error: unknown) => {
    rmSync(join(folder, FILES.measurements));
    if (destination.folder === undefined) rmdirSync(folder);
    throw error;
  });
  saveScenario(folder, loaded);
  return { fit, folder, report: saveSummary(folder, "fit", fit) };
}

function measurementsText({ loads }: FitPlan): string {
  const header = [
    "threads",
    "rate",
    ...MEASURED_FIGURES.map((figure) => (figure === "throughput" ? figure : `${figure}_ms`)),
  ];
  return toCsv([
    header,
    ...loads.map(({ threads, rate, measured }) => [
      threads,
      rate,
      ...MEASURED_FIGURES.map((figure) => measured[figure]),
    ]),
  ]);
}
