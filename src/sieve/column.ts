type Numbers = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array;

/** The column, or a longer copy with room for `length` numbers. Room that is never written costs no memory. */
export function withRoom<Column extends Numbers>(column: Column, length: number): Column {
  if (length <= column.length) return column;
  const Kind = column.constructor as new (length: number) => Column;
  const longer = new Kind(Math.max(length, Math.min(column.length * 4, column.length + 2 ** 27)));
  longer.set(column);
  return longer;
}
