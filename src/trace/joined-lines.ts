// `cat` puts a header on the last line of a file that has no final newline.
import { isFields } from './fields.js';
import { guardLine } from './line-guard.js';

const HEADER_FIELD = '"isowatch"';
const MOST_HEADERS = 10_000;

/** `undefined` if it is not JSON. The parser's own message would quote the line, which may hold anything. */
export function parseLine(line: string): unknown {
  guardLine(line);
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Takes the headers off the end of a line. There are several where the joined files held nothing else. */
export function peelHeaders(line: string): { before: string; headers: unknown[] } {
  const headers: unknown[] = [];
  let before = line;
  for (let field; headers.length < MOST_HEADERS && (field = before.lastIndexOf(HEADER_FIELD)) > 0;) {
    const start = before.lastIndexOf('{', field);
    const header = start < 0 ? undefined : parseLine(before.slice(start));
    if (!isFields(header) || header.isowatch === undefined) break;
    headers.push(header);
    before = before.slice(0, start).trimEnd();
  }
  return { before, headers: headers.reverse() };
}
