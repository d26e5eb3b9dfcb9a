import { writeSync } from 'node:fs';
import { describeClock } from './clock.js';
import { LONGEST_LINE } from './limits.js';
import type { Outlet } from './outlet.js';
import { realTimeout } from './pacer.js';
import { causeOf } from './printable.js';
import { FORMAT_VERSION, type Header, type TraceRecord } from './records.js';
import { secretId, type Privacy } from './secret.js';
import type { TraceSink } from './sink.js';

const LOSS_REPORT_DELAY_MS = 1000;

const toLine = (record: TraceRecord): string => `${JSON.stringify(record)}\n`;
export const END_LINE = toLine({ type: 'end' });

interface Lane {
  outlet: Outlet;
  /** A header has gone out, and no `end` after it. */
  begun: boolean;
  /** Lost, and not yet said so in the trace. */
  lost: number;
  cause?: string;
}

/** Turns records into lines for each of its outlets, and adds the header, `dropped` and `end` records. */
export class TraceWriter implements TraceSink {
  static readonly #unclosed = new Set<TraceWriter>();
  static #exiting = false;

  static #onExit(): void {
    TraceWriter.#exiting = true;
    for (const writer of TraceWriter.#unclosed) writer.#end();
  }

  readonly #lanes: Lane[];
  readonly #source: string;
  readonly #privacy: Privacy;
  #header: Header | undefined;
  #definitionsLost = true;
  #lossReportDue = false;
  #closed = false;

  constructor(outlets: Outlet[], source: string, privacy: Privacy) {
    this.#source = source;
    this.#privacy = privacy;
    this.#lanes = outlets.map((outlet) => {
      const lane: Lane = { outlet, begun: false, lost: 0 };
      outlet.onLoss = (records, cause) => this.#lose(lane, records, cause);
      return lane;
    });
    if (TraceWriter.#unclosed.size === 0) process.on('exit', TraceWriter.#onExit);
    TraceWriter.#unclosed.add(this);
  }

  write(compose: (fresh: boolean) => TraceRecord[]): void {
    if (this.#closed) return;
    const ready: Lane[] = [];
    for (const lane of this.#lanes) {
      if (lane.outlet.full) this.#lose(lane, 1);
      else ready.push(lane);
    }
    if (ready.length > 0) this.#store(ready, compose);
    // No later turn of the event loop will come for a record made by an exit listener.
    if (TraceWriter.#exiting) this.#end();
  }

  /** Hands every record so far, and every loss, to one of the outlets. */
  flush(outlet: Outlet): void {
    const lane = this.#lanes.find((each) => each.outlet === outlet);
    if (lane && !this.#closed) this.#reportLoss(lane);
    outlet.flush();
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#end();
    TraceWriter.#unclosed.delete(this);
    if (TraceWriter.#unclosed.size === 0) process.off('exit', TraceWriter.#onExit);
  }

  #store(lanes: Lane[], compose: (fresh: boolean) => TraceRecord[]): void {
    const fresh = this.#definitionsLost || lanes.some((lane) => lane.lost > 0 || lane.outlet.needsHeader);
    let lines = '';
    try {
      for (const record of compose(fresh)) lines += toLine(record);
      if (lines.length > LONGEST_LINE / 3 && Buffer.byteLength(lines) > LONGEST_LINE) throw new Error('too large');
    } catch (error) {
      for (const lane of lanes) this.#lose(lane, 1, causeOf(error));
      return;
    }
    this.#definitionsLost = false;
    for (const lane of lanes) {
      if (fresh) this.#begin(lane, lines, 1);
      else lane.outlet.append(lines, 1);
    }
  }

  #begin(lane: Lane, lines: string, records: number): void {
    const { outlet, lost } = lane;
    this.#header ??= {
      isowatch: FORMAT_VERSION,
      source: this.#source,
      secret: secretId(this.#privacy),
      values: this.#privacy.values,
      ...describeClock(),
    };
    lane.begun = true;
    lane.lost = 0;
    const header = toLine({ ...this.#header, part: outlet.begin() });
    outlet.append(header + (lost > 0 ? toLine({ type: 'dropped', count: lost }) : '') + lines, lost + records);
  }

  #reportLoss(lane: Lane): void {
    if (lane.lost === 0) return;
    this.#definitionsLost = true;
    this.#begin(lane, '', 0);
  }

  /** The next record carries the news of a loss. The timer is for an application that falls quiet first. */
  #lose(lane: Lane, records: number, cause?: string): void {
    lane.lost += records;
    lane.cause = cause ?? lane.cause;
    if (this.#lossReportDue || this.#closed) return;
    this.#lossReportDue = true;
    realTimeout(() => {
      this.#lossReportDue = false;
      for (const each of this.#closed ? [] : this.#lanes) {
        if (each.outlet.full) this.#lose(each, 0);
        else this.#reportLoss(each);
      }
    }, LOSS_REPORT_DELAY_MS).unref();
  }

  #end(): void {
    this.#definitionsLost = true;
    for (const lane of this.#lanes) {
      if (!lane.begun && lane.lost === 0) continue;
      lane.outlet.flush();
      this.#reportLoss(lane);
      if (lane.lost === 0) lane.outlet.append(END_LINE, 0);
      lane.outlet.flush();
      lane.begun = false;
      if (lane.lost > 0) announceLoss(lane);
      if (TraceWriter.#exiting) lane.outlet.settle?.();
    }
  }
}

/** The last resort, when the trace cannot even take the count. */
function announceLoss({ lost, cause = 'the buffer was full' }: Lane): void {
  try {
    writeSync(2, `isowatch: the trace lacks ${lost} of this process's records: ${cause}\n`);
  } catch {
    // The missing `end` record still shows in coverage.
  }
}
