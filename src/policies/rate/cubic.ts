import { option, type ValuesOf } from "../options.js";
import { blend, type ClientContext, type Observation, perServer, type RateControl } from "../policy.js";

/** Rates are in requests per `interval`. */
export const cubicOptions = {
  interval: option.duration(20, "δ: the period over which rates are counted."),
  beta: option.number(0.2, { above: 0, below: 1 }, "β: a decrease multiplies the rate by this."),
  gamma: option.number(0.000004, { above: 0 }, "γ: steepness of the cubic, with time in ms."),
  stepMax: option.number(10, { above: 0 }, "The most that one increase adds to the rate."),
  hysteresis: option.number(2, { min: 0 }, "Intervals after an increase in which no decrease happens."),
  initialRate: option.number(5, { above: 0 }, "The first sending rate, in requests per interval."),
  initialPeak: option.number(10, { above: 0 }, "The first R0, the rate that the cubic levels off at."),
  initialReceiveRate: option.number(10, { min: 0 }, "The first receive rate, in replies per interval."),
  receiveWeight: option.number(0.9, { above: 0, max: 1 }, "Share of each interval's count in the receive rate."),
  tokensMax: option.number(50, { min: 1 }, "Size of the token bucket, which starts full."),
};
type CubicOptions = ValuesOf<typeof cubicOptions>;

/** Rounding must not leave a bucket a hair short of a token at the moment it was promised one. */
const TOKEN_TOLERANCE = 1e-9;

/** One client's token bucket for one server, with the figures that steer its rate. */
export class Limiter {
  rate: number;
  /** R0: the rate before the last decrease. */
  peakRate: number;
  receiveRate: number;
  increasedAtMs: number;
  decreasedAtMs: number;
  private tokens: number;
  private filledAtMs: number;
  private countedInterval: number;
  private replies = 0;

  constructor(
    private readonly options: CubicOptions,
    startMs: number,
  ) {
    this.rate = options.initialRate;
    this.peakRate = options.initialPeak;
    this.receiveRate = options.initialReceiveRate;
    this.tokens = options.tokensMax;
    this.increasedAtMs = startMs;
    this.decreasedAtMs = startMs;
    this.filledAtMs = startMs;
    this.countedInterval = Math.floor(startMs / options.interval);
  }

  get readyAtMs(): number {
    if (this.tokens >= 1 - TOKEN_TOLERANCE) return this.filledAtMs;
    return this.filledAtMs + ((1 - this.tokens) / this.rate) * this.options.interval;
  }

  takeToken(nowMs: number): void {
    this.fill(nowMs);
    this.tokens -= 1;
  }

  /** Call before changing the rate, so that the past is credited at the old one. */
  fill(nowMs: number): void {
    const earned = (this.rate * (nowMs - this.filledAtMs)) / this.options.interval;
    this.tokens = Math.min(this.options.tokensMax, this.tokens + earned);
    this.filledAtMs = nowMs;
  }

  /** The receive rate averages whole intervals, and those with no reply count as 0. */
  countReply(nowMs: number): void {
    const { interval: intervalMs, receiveWeight } = this.options;
    const interval = Math.floor(nowMs / intervalMs);
    if (interval > this.countedInterval) {
      const silentIntervals = interval - this.countedInterval - 1;
      this.receiveRate = blend(this.receiveRate, this.replies, receiveWeight) * (1 - receiveWeight) ** silentIntervals;
      this.countedInterval = interval;
      this.replies = 0;
    }
    this.replies++;
  }
}

/** The two places where C3 and Tars differ. */
interface DecreaseRule {
  isCongested(limiter: Limiter, reply: Observation): boolean;
  decrease(limiter: Limiter): void;
}

/** Algorithm 2 of the Tars paper, which C3 shares but for its decrease rule. */
export function cubicRateControl(options: CubicOptions, client: ClientContext, rule: DecreaseRule): RateControl {
  const { interval: intervalMs, beta, gamma, stepMax, hysteresis } = options;
  const startMs = client.now();
  const limiterOf = perServer(client.serverCount, () => new Limiter(options, startMs));
  return {
    readyAtMs: (server) => limiterOf(server).readyAtMs,
    onSend: (server) => limiterOf(server).takeToken(client.now()),
    onReply(reply) {
      const nowMs = client.now();
      const limiter = limiterOf(reply.server);
      limiter.fill(nowMs);
      limiter.countReply(nowMs);
      if (rule.isCongested(limiter, reply) && nowMs - limiter.increasedAtMs > hysteresis * intervalMs) {
        rule.decrease(limiter);
        limiter.decreasedAtMs = nowMs;
      } else if (limiter.rate < limiter.receiveRate) {
        const pastSaddleMs = nowMs - limiter.decreasedAtMs - Math.cbrt((beta * limiter.peakRate) / gamma);
        limiter.rate = Math.min(limiter.rate + stepMax, gamma * pastSaddleMs ** 3 + limiter.peakRate);
        limiter.increasedAtMs = nowMs;
      }
    },
  };
}
