// "tailrace/offline". Whatever is exported here keeps working in later releases.
export type { OfflineRequest } from "./instance.js";
export { preemptiveBound } from "./preemptive/bound.js";
export { preemptiveSchedule } from "./preemptive/rebuild.js";
export { integerProgramBound } from "./programs/integer-program.js";
export type { Piece, Schedule } from "./schedule.js";
export { singleSimple, singleUnit } from "./single.js";
export { verifySchedule } from "./verify.js";
