/** A point of a piecewise-linear inverse CDF. */
export type Point = [percent: number, valueMs: number];

export interface Latencies {
  /** Percents rise from exactly 0 to exactly 100, and values never fall. */
  readonly percentiles: Point[];
  readonly notices: string[];
}

const POINTS_MAX = 200;
/** These commonly quoted percentiles are always kept as measured. */
const KEPT_PERCENTS = [0, 50, 90, 95, 99, 99.9, 99.99, 99.999, 99.9999, 100];
/** A vertical step is given this width, so that percents rise strictly. */
const JUMP_PERCENT = 1e-9;

/** Turns points that never decrease, in percent or in value, into at most `POINTS_MAX` that span 0 to 100. */
export function curveThrough(points: readonly Point[]): Point[] {
  const whole: Point[] = [[0, (points[0] as Point)[1]], ...points, [100, (points.at(-1) as Point)[1]]];
  const distinct = whole.filter(([percent, valueMs], index) => {
    const before = whole[index - 1];
    return before === undefined || percent !== before[0] || valueMs !== before[1];
  });
  const curve = downsample(distinct);
  const last = curve.length - 1;
  const percentAt = (index: number): number => (curve[index] as Point)[0];
  for (let index = 1; index < last; index++) {
    curve[index] = [Math.max(percentAt(index), percentAt(index - 1) + JUMP_PERCENT), (curve[index] as Point)[1]];
  }
  for (let index = last - 1; index > 0; index--) {
    curve[index] = [Math.min(percentAt(index), percentAt(index + 1) - JUMP_PERCENT), (curve[index] as Point)[1]];
  }
  return curve;
}

/** Starts from `KEPT_PERCENTS`, and repeatedly adds the point with the largest relative error from the curve so far. */
function downsample(points: readonly Point[]): Point[] {
  if (points.length <= POINTS_MAX) return [...points];
  const kept = new Set([0, points.length - 1]);
  for (const keptPercent of KEPT_PERCENTS) {
    const above = points.findIndex(([percent]) => percent >= keptPercent);
    kept.add(above).add(Math.max(0, above - 1));
  }
  const inOrder = (): number[] => [...kept].sort((first, second) => first - second);
  const segments = inOrder().flatMap((end, place, all) =>
    place === 0 ? [] : segmentOf(points, all[place - 1] as number, end),
  );
  while (kept.size < POINTS_MAX) {
    const { start, end, worst, error } = segments.sort((first, second) => first.error - second.error).pop() as Segment;
    if (error === 0) break;
    kept.add(worst);
    segments.push(segmentOf(points, start, worst), segmentOf(points, worst, end));
  }
  return inOrder().map((index) => points[index] as Point);
}

interface Segment {
  readonly start: number;
  readonly end: number;
  readonly worst: number;
  readonly error: number;
}

function segmentOf(points: readonly Point[], start: number, end: number): Segment {
  const [[fromPercent, fromMs], [toPercent, toMs]] = [points[start] as Point, points[end] as Point];
  let [worst, error] = [start, 0];
  for (let index = start + 1; index < end; index++) {
    const [percent, valueMs] = points[index] as Point;
    const lineMs = fromMs + ((toMs - fromMs) * (percent - fromPercent)) / (toPercent - fromPercent);
    const ratio = Math.abs(lineMs - valueMs) / (lineMs + valueMs);
    if (ratio > error) [worst, error] = [index, ratio];
  }
  return { start, end, worst, error };
}

/** The distribution of a draw from one of several curves, chosen by weight. Percentiles cannot be averaged; CDFs can. */
export function mixtureOf(parts: ReadonlyArray<{ curve: readonly Point[]; weight: number }>): Point[] {
  const totalWeight = parts.reduce((sum, { weight }) => sum + weight, 0);
  const values = new Set(parts.flatMap(({ curve }) => curve.map(([, valueMs]) => valueMs)));
  const points = [...values]
    .sort((first, second) => first - second)
    .flatMap((valueMs) =>
      [false, true].map((isInclusive): Point => {
        let sum = 0;
        for (const { curve, weight } of parts) sum += weight * percentBelow(curve, valueMs, isInclusive);
        return [Math.min(100, Number((sum / totalWeight).toFixed(10))), valueMs];
      }),
    );
  return curveThrough(points);
}

function percentBelow(curve: readonly Point[], valueMs: number, isInclusive: boolean): number {
  const above = curve.findIndex(([, otherMs]) => (isInclusive ? otherMs > valueMs : otherMs >= valueMs));
  if (above <= 0) return above === 0 ? 0 : 100;
  const [[fromPercent, fromMs], [toPercent, toMs]] = [curve[above - 1] as Point, curve[above] as Point];
  return fromPercent + ((toPercent - fromPercent) * (valueMs - fromMs)) / (toMs - fromMs);
}
