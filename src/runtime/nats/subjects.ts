import { createHash, randomBytes } from "node:crypto";

// Subjects go into the protocol line unchecked, so only these ids and numbers are ever part of one.
export function newId(): string {
  return randomBytes(8).toString("hex");
}

export function isId(text: string): boolean {
  return /^[0-9a-f]{16}$/.test(text);
}

/** The sweep that asked for tickets on this subject. Undefined if it is not such a subject. */
export function sweepOfTickets(subject: string): string | undefined {
  return /^tailrace\.sweep\.([0-9a-f]{16})\.tickets\.(?:plain|code)$/.exec(subject)?.[1];
}

const kindOfWork = (withCode: boolean | "either"): string =>
  withCode === "either" ? "*" : withCode ? "code" : "plain";

export const subjects = {
  discovery: "tailrace.agents",
  claim: (agent: string): string => `tailrace.agents.${agent}`,
  commands: (run: string, agent: string): string => `tailrace.run.${run}.orders.${agent}`,
  reports: (run: string, agent: string): string => `tailrace.run.${run}.news.${agent}`,
  clockProbe: (run: string, agent: string): string => `tailrace.run.${run}.probe.${agent}`,
  clockEcho: (run: string, agent: string): string => `tailrace.run.${run}.echo.${agent}`,
  toProcess: (run: string, processId: number): string => `tailrace.run.${run}.host.to-${processId}`,
  fromProcess: (run: string, processId: number): string => `tailrace.run.${run}.host.from-${processId}`,
  between: (run: string, from: number, to: number): string => `tailrace.run.${run}.host.agents-${from}-${to}`,
  host: (run: string, index: number): string => `tailrace.run.${run}.host.${index}`,
  /** Each build has its own subject, because runs of two builds do not mix. */
  work: (build: string, withCode: boolean | "either"): string =>
    `tailrace.work.${createHash("sha256").update(build).digest("hex").slice(0, 16)}.${kindOfWork(withCode)}`,
  tickets: (sweep: string, withCode: boolean): string => `tailrace.sweep.${sweep}.tickets.${kindOfWork(withCode)}`,
  ticketOrders: (sweep: string, ticket: string): string => `tailrace.sweep.${sweep}.orders.${ticket}`,
  ticketReports: (sweep: string, ticket: string): string => `tailrace.sweep.${sweep}.news.${ticket}`,
};
