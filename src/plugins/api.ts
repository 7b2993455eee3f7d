// What a plug-in gets when it imports "tailrace". Hosts load this, so it must stay light.
export { option } from "../policies/options.js";
export { definePolicy } from "../policies/policy.js";
export { defineQueue } from "../policies/queue/discipline.js";
