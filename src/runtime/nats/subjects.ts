import { randomBytes } from "node:crypto";

// Subjects go into the protocol line unchecked, so only these ids and numbers are ever part of one.
export function newId(): string {
  return randomBytes(8).toString("hex");
}

export function isId(text: string): boolean {
  return /^[0-9a-f]{16}$/.test(text);
}

export const subjects = {
  discovery: "tailrace.agents",
  claim: (agent: string): string => `tailrace.agents.${agent}`,
  commands: (run: string, agent: string): string => `tailrace.run.${run}.orders.${agent}`,
  reports: (run: string, agent: string): string => `tailrace.run.${run}.news.${agent}`,
  clockProbe: (run: string, agent: string): string => `tailrace.run.${run}.probe.${agent}`,
  clockEcho: (run: string, agent: string): string => `tailrace.run.${run}.echo.${agent}`,
  grants: (run: string, processId: number): string => `tailrace.run.${run}.host.grant-${processId}`,
  grantResults: (run: string, processId: number): string => `tailrace.run.${run}.host.result-${processId}`,
  host: (run: string, index: number): string => `tailrace.run.${run}.host.${index}`,
};
