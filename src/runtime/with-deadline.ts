/** Waits for the promise, but no longer than this. It leaves no timer behind. */
export async function withDeadline(promise: Promise<unknown>, wallMs: number): Promise<void> {
  let timeout: NodeJS.Timeout | undefined;
  const deadline = new Promise((resolve) => {
    timeout = setTimeout(resolve, wallMs);
  });
  try {
    await Promise.race([promise, deadline]);
  } finally {
    clearTimeout(timeout);
  }
}
