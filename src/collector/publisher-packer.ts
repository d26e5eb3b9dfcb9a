import { LineSplitter } from '../trace/line-splitter.js';

/** A packet is closed once it has this many characters. */
const PACKET_LENGTH = 256 << 10;
// Inside a JSON string a quote is escaped, so a user's text cannot match.
const ACCESS_USE = /"access":(\d+)/g;
const MAY_BE_FRAMING = /^\{"(isowatch|type)":/;

/** Lines of one source that can be read with nothing but `header` before them. */
export interface Packet {
  source: string;
  header: string;
  lines: string;
  records: number;
}

export interface PacketConsumer {
  take(packet: Packet): void;
  lose(records: number): void;
}

interface Framing {
  isowatch?: number;
  source?: string;
  type?: string;
  id?: number;
  table?: number;
  count?: number;
}

function parse(line: string): Framing | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/**
 * Cuts what one `TraceWriter` wrote into self-contained packets. The definitions are repeated here, so that the
 * application's own thread and its trace files pay nothing for it.
 */
export class Packer {
  readonly #consumer: PacketConsumer;
  readonly #splitter = new LineSplitter();
  readonly #tables = new Map<number | undefined, string>();
  readonly #accesses = new Map<number | undefined, { line: string; table?: number }>();
  /** The definitions that the open packet has. */
  readonly #included = new Set<string>();
  #packet: Packet | undefined;

  constructor(consumer: PacketConsumer) {
    this.#consumer = consumer;
  }

  get source(): string | undefined {
    return this.#packet?.source;
  }

  push(chunk: Buffer): void {
    for (const line of this.#splitter.push(chunk)) {
      if (typeof line === 'string') this.#read(line);
      else this.#consumer.lose(1);
    }
    this.#seal();
  }

  #read(line: string): void {
    const record = MAY_BE_FRAMING.test(line) ? parse(line) : {};
    if (record?.isowatch !== undefined) return this.#begin(record);
    const packet = this.#packet;
    if (!record || !packet) return this.#consumer.lose(1);
    if (record.type === 'table') return void this.#tables.set(record.id, line);
    if (record.type === 'access') return void this.#accesses.set(record.id, { line, table: record.table });
    // A long line goes alone, so that no other is lost with it if it is too large to send.
    if (line.length >= PACKET_LENGTH) this.#seal();
    for (const [, id] of line.matchAll(ACCESS_USE)) {
      const access = this.#accesses.get(Number(id));
      if (!access || this.#included.has(access.line)) continue;
      this.#include(packet, this.#tables.get(access.table));
      this.#include(packet, access.line);
    }
    packet.lines += `${line}\n`;
    if (record.type !== 'end') packet.records += record.type === 'dropped' ? Number(record.count) || 1 : 1;
    if (packet.lines.length >= PACKET_LENGTH) this.#seal();
  }

  #begin(header: Framing): void {
    this.#seal();
    this.#tables.clear();
    this.#accesses.clear();
    const { source } = header;
    // `part` numbers the writer's own files. In a collector's files it would make some seem missing.
    const line = `${JSON.stringify({ ...header, part: undefined })}\n`;
    this.#packet = typeof source === 'string' ? { source, header: line, lines: '', records: 0 } : undefined;
  }

  #include(packet: Packet, definition: string | undefined): void {
    if (definition === undefined || this.#included.has(definition)) return;
    this.#included.add(definition);
    packet.lines += `${definition}\n`;
  }

  #seal(): void {
    const packet = this.#packet;
    if (!packet?.lines) return;
    this.#consumer.take({ ...packet });
    packet.lines = '';
    packet.records = 0;
    this.#included.clear();
  }
}
