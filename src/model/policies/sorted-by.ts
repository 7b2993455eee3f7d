/** A sorted copy, with equal items in their original order. For a key's few replicas it is far faster than `toSorted`. */
export function sortedBy<Item>(items: readonly Item[], keyOf: (item: Item) => number): Item[] {
  const sorted: Item[] = new Array(items.length);
  for (let next = 0; next < items.length; next++) {
    const item = items[next] as Item;
    const key = keyOf(item);
    let place = next;
    for (; place > 0 && keyOf(sorted[place - 1] as Item) > key; place--) sorted[place] = sorted[place - 1] as Item;
    sorted[place] = item;
  }
  return sorted;
}
