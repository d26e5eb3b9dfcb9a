// The traces of one history: numbered files of sealed batches. Each file is an ordinary trace.
import { mkdir, open, readdir, readFile, rm, stat, truncate, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import type { Batch, CursorChanges } from './batch.js';

const SEGMENT_NAME = /^(\d{9})\.jsonl$/;
const SEAL_START = Buffer.from('\n{"type":"stored","seal":');
const LARGEST_SEGMENT_BYTES = 16 << 20;
const LONGEST_SEGMENT_MS = 3_600_000;
/** Whole files expire, so a budget is kept to within this share of it. */
const SEGMENTS_PER_BUDGET = 8;

export interface Budget {
  bytes: number;
  ms: number;
}

export interface Position {
  segment: number;
  offset: number;
}

/** The last line of a batch. A batch and its cursors are thus stored together, or not at all. */
interface Seal {
  transactions: number;
  cursors: [string, number | null][];
}

export interface StoredBatch {
  bytes: Buffer;
  end: Position;
  transactions: number;
  cursors: CursorChanges;
}

interface Segment {
  number: number;
  size: number;
  writtenAt: number;
}

export const isBefore = (a: Position, b: Position): boolean => (a.segment - b.segment || a.offset - b.offset) < 0;

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

function parseSeal(text: string): Seal | undefined {
  try {
    return JSON.parse(text).seal;
  } catch {
    return undefined;
  }
}

function* sealedBatches(bytes: Buffer, { segment, offset }: Position): Generator<StoredBatch> {
  for (let start = offset, at = offset; (at = bytes.indexOf(SEAL_START, at)) >= 0;) {
    const end = bytes.indexOf('\n', at + 1) + 1;
    if (end === 0) return;
    const seal = parseSeal(bytes.toString('utf8', at + 1, end));
    at = end - 1;
    if (!seal) continue;
    // A copy, because a thread is sent all the memory that a view is part of.
    const own = Buffer.from(bytes.subarray(start, end));
    yield {
      bytes: own,
      end: { segment, offset: end },
      transactions: seal.transactions,
      cursors: new Map(seal.cursors),
    };
    start = end;
  }
}

/** Its methods must be called one at a time. */
export class Segments {
  readonly #folder: string;
  readonly #budget: Budget;
  #segments: Segment[] = [];
  #next = 1;
  #active: { segment: Segment; file: FileHandle; openedAt: number } | undefined;

  constructor(folder: string, budget: Budget) {
    this.#folder = folder;
    this.#budget = budget;
  }

  get bytes(): number {
    return this.#segments.reduce((sum, { size }) => sum + size, 0);
  }

  /** Finds the files, and cuts off a batch that was left unsealed. All before `sound` is known to be sealed. */
  async recover(sound: Position): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    for (const name of (await readdir(this.#folder)).sort()) {
      const number = Number(SEGMENT_NAME.exec(name)?.[1] ?? 0);
      if (number === 0) continue;
      const path = this.#path(number);
      const { size, mtimeMs: writtenAt } = await stat(path);
      const sealed = number < sound.segment ? size : await this.#sealedSize(number);
      if (sealed === 0) await rm(path);
      else this.#segments.push({ number, size: sealed, writtenAt });
      if (sealed > 0 && sealed < size) await truncate(path, sealed);
      this.#next = number + 1;
    }
    this.#next = Math.max(this.#next, sound.segment + 1);
  }

  async *read(from: Position): AsyncGenerator<StoredBatch> {
    for (const { number, size } of this.#segments.filter((each) => each.number >= from.segment)) {
      const bytes = (await readFile(this.#path(number))).subarray(0, size);
      yield* sealedBatches(bytes, { segment: number, offset: number === from.segment ? from.offset : 0 });
    }
  }

  /** Returns once the batch is on the disk. After a failure it can be tried again. */
  async append(batch: Batch): Promise<StoredBatch> {
    const { transactions, cursors } = batch;
    const seal: Seal = { transactions, cursors: [...cursors] };
    const bytes = batch.bytes({ type: 'stored', seal });
    await this.#closeIfDue();
    const { segment, file } = (this.#active ??= await this.#begin());
    try {
      for (let done = 0; done < bytes.length;) {
        done += (await file.write(bytes, done, bytes.length - done, segment.size + done)).bytesWritten;
      }
      await file.datasync();
    } catch (error) {
      await file.truncate(segment.size).catch(() => {});
      throw error;
    }
    segment.size += bytes.length;
    segment.writtenAt = Date.now();
    return { bytes, end: { segment: segment.number, offset: segment.size }, transactions, cursors };
  }

  /** Removes the oldest files that are over the budget, but nothing after `checked`. */
  async expire(checked: Position): Promise<void> {
    await this.#closeIfDue();
    for (let oldest; (oldest = this.#segments[0]) && oldest !== this.#active?.segment; this.#segments.shift()) {
      const over = this.bytes > this.#budget.bytes || Date.now() - oldest.writtenAt > this.#budget.ms;
      if (!over || isBefore(checked, { segment: oldest.number, offset: oldest.size })) return;
      await rm(this.#path(oldest.number), { force: true });
    }
  }

  async close(): Promise<void> {
    const active = this.#active;
    this.#active = undefined;
    await active?.file.close();
  }

  #path(number: number): string {
    return join(this.#folder, `${String(number).padStart(9, '0')}.jsonl`);
  }

  async #sealedSize(segment: number): Promise<number> {
    let size = 0;
    for (const { end } of sealedBatches(await readFile(this.#path(segment)), { segment, offset: 0 })) size = end.offset;
    return size;
  }

  async #closeIfDue(): Promise<void> {
    if (!this.#active?.segment.size) return;
    const { bytes, ms } = this.#budget;
    const large = this.#active.segment.size >= Math.min(LARGEST_SEGMENT_BYTES, bytes / SEGMENTS_PER_BUDGET);
    const old = Date.now() - this.#active.openedAt >= Math.min(LONGEST_SEGMENT_MS, ms / SEGMENTS_PER_BUDGET);
    if (large || old) await this.close();
  }

  async #begin(): Promise<{ segment: Segment; file: FileHandle; openedAt: number }> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const segment = { number: this.#next++, size: 0, writtenAt: Date.now() };
    const file = await open(this.#path(segment.number), 'wx');
    // Some file systems cannot sync a folder. One that is failing will also fail the write that follows.
    await syncFolder(this.#folder).catch(() => {});
    this.#segments.push(segment);
    return { segment, file, openedAt: Date.now() };
  }
}
