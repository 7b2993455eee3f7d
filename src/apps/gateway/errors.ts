import { ErrorReply } from "../../model/cluster/keyspace/reply.js";

/** The cluster could not serve the command, though nothing is wrong with it. */
export class Unavailable extends ErrorReply {}

/** The command belongs at another server. */
export class Redirection extends ErrorReply {}

const INDEFINITE = "A write may or may not have happened.";
export const TIMED_OUT = new Unavailable(`TIMEOUT the cluster did not answer in time. ${INDEFINITE}`);
export const REJECTED = new Unavailable(`ERR the cluster rejected or interrupted the request. ${INDEFINITE}`);
export const INTERRUPTED = new Unavailable(`ERR the server stopped being the primary. ${INDEFINITE}`);
export const CRASHED = new Unavailable(`ERR the emulated client that carried the request crashed. ${INDEFINITE}`);
export const OVER = new Unavailable(`ERR the run is over. ${INDEFINITE}`);
export const NO_CLIENT = new Unavailable("ERR every emulated client is down");
export const CLOSED = new Unavailable("ERR the connection is closed");

// Client libraries act on these, so they have Redis's exact text.
export const CLUSTER_DOWN = new Unavailable("CLUSTERDOWN The cluster is down");
export const READ_ONLY = new Unavailable("READONLY You can't write against a read only replica.");
export const LOADING = new Unavailable("LOADING Redis is loading the dataset in memory");
export const WAIT_ON_REPLICA = new Unavailable(
  "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.",
);
