/** The length of the prefix whose members satisfy `before`. It gallops from the end, where the answer usually is. */
export function prefixLength<T>(list: readonly T[], before: (member: T) => boolean): number {
  let low = 0;
  let high = list.length;
  for (let stride = 1; high >= stride; stride *= 2) {
    if (before(list[high - stride]!)) {
      low = high - stride + 1;
      break;
    }
    high -= stride;
  }
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (before(list[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The list with one more member. A short one is copied, because `push` would reserve room for sixteen. */
export function grown<T>(list: T[], member: T): T[] {
  switch (list.length) {
    case 0:
      return [member];
    case 1:
      return [list[0]!, member];
    case 2:
      return [list[0]!, list[1]!, member];
    case 3:
      return [list[0]!, list[1]!, list[2]!, member];
    default:
      list.push(member);
      return list;
  }
}

export function insertAt<T>(list: T[], index: number, member: T): void {
  if (index === list.length) list.push(member);
  else list.splice(index, 0, member);
}

export function append<K, V>(lists: Map<K, V[]>, key: K, member: V): void {
  const list = lists.get(key);
  if (list) list.push(member);
  else lists.set(key, [member]);
}
