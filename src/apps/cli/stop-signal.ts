/**
 * Aborts on Ctrl-C and its like. The handlers stay for good: npm passes a Ctrl-C on a second time, which must not
 * cut the saving or the cleaning up short.
 */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => controller.abort());
  return controller.signal;
}
