import * as z from "zod";

const figure = z.number().nullable();

/** To three significant digits. Null when there were no samples. */
export const figures = z.object({ mean: figure, p50: figure, p95: figure, p99: figure, p999: figure, max: figure });
