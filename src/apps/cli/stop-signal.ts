/**
 * Aborts on SIGINT, SIGTERM or SIGHUP, or on SIGBREAK, which is Ctrl-Break on Windows. The handlers are never removed:
 * under npm one Ctrl-C arrives twice, and the second signal must not kill the process while it saves its results.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"]) process.on(name, () => controller.abort());
  return controller.signal;
}
