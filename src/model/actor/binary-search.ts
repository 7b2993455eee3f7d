/** The first index from `start` at which `isPast` holds, or `end` if there is none. It must hold at all later ones. */
export function binarySearch(start: number, end: number, isPast: (index: number) => boolean): number {
  let low = start;
  for (let high = end; low < high; ) {
    const middle = (low + high) >> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
