/** A press this soon after the last on the same button is taken for part of a double click, a double tap or a held key. */
const REPEAT_MS = 500;

/**
 * Drops the second press of a double click, anywhere on the page. By then the button may have turned into its own undo,
 * or another may have moved under the pointer.
 */
export function dropRepeatedPresses(): void {
  let last: { button: HTMLButtonElement; atMs: number } | undefined;
  const onClick = (event: MouseEvent): void => {
    const button = (event.target as Element).closest("button");
    if (button === null) return;
    // Enter in a form's field also clicks its button, and may fairly come soon after the last.
    const isSoon = button.form === null && button === last?.button && event.timeStamp - last.atMs < REPEAT_MS;
    last = { button, atMs: event.timeStamp };
    if (event.detail <= 1 && !isSoon) return;
    event.preventDefault();
    event.stopPropagation();
  };
  addEventListener("click", onClick, { capture: true });
}
