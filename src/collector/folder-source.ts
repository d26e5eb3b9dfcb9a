// Follows trace files as they grow. A file's cursor is the end of its last stored line.
import { statSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { sep } from 'node:path';
import { LineSplitter } from '../trace/line-splitter.js';
import { causeOf } from '../trace/printable.js';
import { findTraceFiles, parsePartName } from '../trace/trace-files.js';
import { END_LINE } from '../trace/trace-writer.js';
import { Batch } from './batch.js';
import type { History } from './history.js';
import { Intake } from './intake.js';
import { pause } from './pause.js';
import { Trouble, type Say } from './trouble.js';

const POLL_MS = 100;
const CHUNK_BYTES = 256 << 10;
/** Exit listeners can still add records just after an `end`. */
const QUIET_AFTER_END_MS = 5000;
const MOST_READERS = 1000;
const PREFIX = 'file ';

export interface FolderSettings {
  /** Absolute, as is `store`. */
  folders: string[];
  store: string;
  /** Removes each file that is stored and that its writer has finished. */
  removeStored: boolean;
  say: Say;
}

interface Reader {
  intake: Intake;
  lines: LineSplitter;
  /** Past the cursor by the length of an unfinished line. */
  offset: number;
}

interface Seen {
  size: number;
  changedAt: number;
}

async function readRange(path: string, from: number, to: number): Promise<Buffer> {
  const file = await open(path, 'r');
  const length = Math.min(CHUNK_BYTES, to - from);
  const { buffer, bytesRead } = await file
    .read(Buffer.allocUnsafe(length), 0, length, from)
    .finally(() => file.close());
  if (bytesRead === 0) throw new Error('the file shrank');
  return buffer.subarray(0, bytesRead);
}

function isWholeRecord(bytes: Buffer): boolean {
  try {
    return typeof JSON.parse(bytes.toString()) === 'object';
  } catch {
    return false;
  }
}

export class FolderSource {
  readonly #history: History;
  readonly #settings: FolderSettings;
  readonly #trouble: Trouble;
  /** The one read longest ago comes first. */
  readonly #readers = new Map<string, Reader>();
  #files = new Map<string, Seen>();
  #fault: string | undefined;
  #caughtUpAt = performance.now();

  constructor(history: History, settings: FolderSettings) {
    this.#history = history;
    this.#settings = settings;
    this.#trouble = new Trouble(settings.say, 'the trace folders can be read again');
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const began = performance.now();
      this.#fault = undefined;
      await this.#scan();
      const scanMs = performance.now() - began;
      while (!signal.aborted && (await this.#readRound())) {
        this.#history.inputLagSeconds = (performance.now() - this.#caughtUpAt) / 1000;
      }
      this.#caughtUpAt = began;
      this.#history.inputLagSeconds = 0;
      if (this.#settings.removeStored && !signal.aborted) await this.#removeStored();
      if (this.#fault === undefined) this.#trouble.end();
      else this.#trouble.begin(this.#fault);
      // Thousands of old files must not keep the process busy.
      await pause(Math.max(POLL_MS, scanMs * 5), signal);
    }
  }

  #cursor(path: string): number {
    return this.#history.cursors.get(PREFIX + path) ?? 0;
  }

  #offset(path: string): number {
    return this.#readers.get(path)?.offset ?? this.#cursor(path);
  }

  async #scan(): Promise<void> {
    const { folders, store } = this.#settings;
    const files = new Map<string, Seen>();
    const listed: string[] = [];
    for (const folder of folders) {
      try {
        for (const path of findTraceFiles([folder]).filter((each) => !each.startsWith(store + sep))) {
          const stats = statSync(path, { throwIfNoEntry: false });
          if (stats?.isFile()) files.set(path, { size: stats.size, changedAt: stats.mtimeMs });
        }
        listed.push(folder + sep);
      } catch (error) {
        this.#fault = `cannot read traces: ${causeOf(error)}`;
      }
    }
    const batch = new Batch();
    const known = [...this.#history.cursors.keys()].filter((key) => key.startsWith(PREFIX));
    for (const path of new Set([...known.map((key) => key.slice(PREFIX.length)), ...this.#files.keys()])) {
      const size = files.get(path)?.size;
      const gone = size === undefined && listed.some((folder) => path.startsWith(folder));
      if (!gone && (size ?? Infinity) >= this.#offset(path)) continue;
      // How many records went unread is unknown.
      if ((this.#files.get(path)?.size ?? 0) > this.#offset(path)) batch.lost++;
      batch.cursors.set(PREFIX + path, null);
      this.#readers.delete(path);
    }
    this.#files = files;
    await this.#history.store(batch);
  }

  /** Reads a chunk of each writer's earliest unread part. Says whether there was any. */
  async #readRound(): Promise<boolean> {
    const writers = new Set<string>();
    let batch = new Batch();
    let bytes = 0;
    for (const [path, { size }] of this.#files) {
      // Other files go one after another, as in `check`: in the core format, order of lines is a session's order.
      const writer = parsePartName(path)?.stem ?? '';
      if (size <= this.#offset(path) || writers.has(writer)) continue;
      try {
        bytes += await this.#readChunk(path, size, batch);
        writers.add(writer);
      } catch (error) {
        this.#fault = `cannot read ${path}: ${causeOf(error)}`;
      }
      if (bytes < CHUNK_BYTES) continue;
      if (!(await this.#history.store(batch))) return false;
      [batch, bytes] = [new Batch(), 0];
    }
    return (await this.#history.store(batch)) && writers.size > 0;
  }

  async #readChunk(path: string, size: number, batch: Batch): Promise<number> {
    const reader = this.#readers.get(path) ?? (await this.#resume(path));
    const chunk = await readRange(path, reader.offset, size);
    const whole = chunk.lastIndexOf('\n') + 1;
    reader.intake.add(reader.lines.push(chunk), batch);
    if (whole > 0) batch.cursors.set(PREFIX + path, reader.offset + whole);
    const beginsLine = whole > 0 || reader.offset === this.#cursor(path);
    reader.offset += chunk.length;
    // A file written by hand may lack its last newline.
    if (reader.offset === size && beginsLine && whole < chunk.length && isWholeRecord(chunk.subarray(whole))) {
      reader.intake.add([reader.lines.end() ?? ''], batch);
      batch.cursors.set(PREFIX + path, size);
    }
    this.#readers.delete(path);
    this.#readers.set(path, reader);
    if (this.#readers.size > MOST_READERS) this.#dropIdleReader();
    return chunk.length;
  }

  #dropIdleReader(): void {
    const idle = [...this.#readers].find(([path, { offset }]) => offset === this.#cursor(path));
    if (idle) this.#readers.delete(idle[0]);
  }

  async #resume(path: string): Promise<Reader> {
    const reader = { intake: new Intake(path, this.#history.repeats), lines: new LineSplitter(), offset: 0 };
    for (const cursor = this.#cursor(path); reader.offset < cursor;) {
      const chunk = await readRange(path, reader.offset, cursor);
      reader.intake.recall(reader.lines.push(chunk));
      reader.offset += chunk.length;
    }
    reader.intake.recall([reader.lines.end() ?? '']);
    return reader;
  }

  async #removeStored(): Promise<void> {
    const lastParts = new Map<string, number>();
    for (const path of this.#files.keys()) {
      const name = parsePartName(path);
      if (name) lastParts.set(name.stem, Math.max(name.part, lastParts.get(name.stem) ?? 0));
    }
    for (const [path, { size, changedAt }] of this.#files) {
      const name = parsePartName(path);
      if (!name || size === 0 || this.#offset(path) < size) continue;
      try {
        const superseded = name.part < lastParts.get(name.stem)!;
        if (!superseded && Date.now() - changedAt < QUIET_AFTER_END_MS) continue;
        const tail = await readRange(path, Math.max(0, size - END_LINE.length), size);
        if ((superseded || tail.toString() === END_LINE) && statSync(path).size === size) await rm(path);
      } catch (error) {
        this.#fault = `cannot remove ${path}: ${causeOf(error)}`;
      }
    }
  }
}
