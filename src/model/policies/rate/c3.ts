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
      isCongested: (rates) => rates.rate > rates.receiveRate,
      decrease(rates) {
        rates.peakRate = rates.rate;
        rates.rate = Math.max(options.beta * rates.rate, options.rateMin);
      },
    }),
});
