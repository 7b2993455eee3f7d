const KEPT_MAX = 50_000;

/** When the list grows past its limit its oldest tenth is dropped, which bounds the memory of an endless run. */
export function append<Item>(list: Item[], item: Item): void {
  if (list.push(item) > KEPT_MAX) list.splice(0, KEPT_MAX / 10);
}
