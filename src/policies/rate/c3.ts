import { option } from "../options.js";
import { defineRateControl } from "../policy.js";
import { cubicOptions, cubicRateControl } from "./cubic.js";

export const c3RateControl = defineRateControl({
  about: "C3: slows down when the client sends faster than it is answered.",
  options: {
    rateMin: option.number(0.0001, { above: 0 }, "The floor of the sending rate."),
    ...cubicOptions,
  },
  create: (options, client) =>
    cubicRateControl(options, client, {
      isCongested: (limiter) => limiter.rate > limiter.receiveRate,
      decrease(limiter) {
        limiter.peakRate = limiter.rate;
        limiter.rate = Math.max(options.beta * limiter.rate, options.rateMin);
      },
    }),
});
