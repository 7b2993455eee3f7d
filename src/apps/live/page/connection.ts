import type { ErrorResponse } from "../api.js";

const ANSWER_MS_MAX = 10_000;

/** The run responded with an error status. */
export class ApiError extends Error {}

let token = sessionStorage.getItem("token") ?? "";

/** Moves the token out of the address bar, where a shared screen would show it. It stays with this tab. */
export function takeToken(): void {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given === null) return;
  token = given;
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname);
}

/** A body makes it a POST. */
export async function call<Value>(path: string, body?: object): Promise<Value> {
  const response = await fetch(path, {
    method: body === undefined ? "GET" : "POST",
    headers: { Authorization: `Bearer ${encodeURIComponent(token)}` },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(ANSWER_MS_MAX),
  });
  const answer: unknown = await response.json();
  if (!response.ok) throw new ApiError((answer as ErrorResponse).error);
  return answer as Value;
}
