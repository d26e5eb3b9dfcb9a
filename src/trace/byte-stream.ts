// Looking at the start of a stream without losing it.

export type Bytes = AsyncGenerator<Buffer, void>;

export interface Peeked {
  /** At least the bytes asked for, unless the stream ends or fails first. */
  start: Buffer;
  /** What was thrown before enough had come. `all` throws it in its turn. */
  failure?: unknown;
  all: Bytes;
}

export async function peek(source: Bytes, length: number): Promise<Peeked> {
  const chunks: Buffer[] = [];
  let failure: unknown;
  try {
    for (let size = 0; size < length;) {
      const { done, value } = await source.next();
      if (done) break;
      chunks.push(value);
      size += value.length;
    }
  } catch (error) {
    failure = error;
  }
  const start = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
  async function* all(): Bytes {
    if (start.length > 0) yield start;
    if (failure) throw failure;
    yield* source;
  }
  return { start, failure, all: all() };
}

/** Lets `choose` see the first `length` bytes, and gives the stream that it makes of the whole. */
export async function* byStart(source: Bytes, length: number, choose: (start: Buffer, all: Bytes) => Bytes): Bytes {
  try {
    const { start, all } = await peek(source, length);
    yield* choose(start, all);
  } finally {
    await source.return();
  }
}
