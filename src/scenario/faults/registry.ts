// Every fault verb, one to a line. A verb brings its undo with it.
export { add } from "./verbs/add.js";
export { crash } from "./verbs/crash.js";
export { degrade } from "./verbs/degrade.js";
export { dropCache } from "./verbs/drop-cache.js";
export { partition } from "./verbs/partition.js";
export { pause } from "./verbs/pause.js";
export { rebalance } from "./verbs/rebalance.js";
export { reject } from "./verbs/reject.js";
export { remove } from "./verbs/remove.js";
export { roll } from "./verbs/roll.js";
export { setHints } from "./verbs/set-hints.js";
export { setLoad } from "./verbs/set-load.js";
export { setPolicy } from "./verbs/set-policy.js";
export { slow } from "./verbs/slow.js";
export { stepDown } from "./verbs/step-down.js";
export { switchReads } from "./verbs/switch-reads.js";
