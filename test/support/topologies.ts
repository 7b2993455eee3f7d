/** For the queue model: one server that only reads. */
export const ONE_SERVER = {
  servers: 1,
  workingShare: 1,
  isBalanced: false,
  readShare: 1,
  readCopies: 1,
  writeCopies: 1,
  writeAcks: 1,
  localShare: 1,
  distanceMs: 0,
};
