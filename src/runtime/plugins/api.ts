// What a plug-in gets when it imports "tailrace". Hosts load this, so it must stay light.
export { option } from "../../model/policies/options.js";
export { definePolicy } from "../../model/policies/policy.js";
export { defineQueue } from "../../model/policies/queue/discipline.js";
