import { option } from "../options.js";
import { defineRateControl } from "../policy.js";
import { cubicOptions, cubicRateControl } from "./cubic.js";

export const tarsRateControl = defineRateControl({
  about: "Tars: slows down when the server reports a long queue.",
  options: {
    congestedAbove: option.number(5, { min: 0 }, "B: more waiting requests than this mean congestion."),
    rateMin: option.number(0.01, { above: 0 }, "The floor of the sending rate."),
    ...cubicOptions,
  },
  create: (options, client) =>
    cubicRateControl(options, client, {
      isCongested: (_rates, reply) => reply.waiting > options.congestedAbove,
      decrease(rates) {
        const lowered = options.beta * rates.rate;
        // At the floor R0 is left as it was, so that the next increase has a higher rate to return to.
        if (lowered > options.rateMin) rates.peakRate = rates.rate;
        rates.rate = Math.max(lowered, options.rateMin);
      },
    }),
});
