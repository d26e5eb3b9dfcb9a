import { expect, test } from 'vitest';
import { DEEPEST_NESTING, LONGEST_NAME, MOST_CONTAINERS, MOST_OPERATIONS } from '../../src/trace/limits.js';
import { guardLine } from '../../src/trace/line-guard.js';
import { TraceDecoder } from '../../src/trace/trace-decoder.js';
import { HEADER } from './reading.js';

const decode = (line: string) => new TraceDecoder('t').push(Buffer.from(`${HEADER}${line}\n`));
const PADDING = 'x'.repeat(70_000);
const nested = (depth: number) =>
  `{"id":"t","ops":[],"note":"${PADDING}","deep":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
const withOps = (count: number) => `{"id":"t","ops" : [${'0,'.repeat(count - 1)}0]}`;

test.each([
  ['the line is nested more than 256 deep', () => nested(DEEPEST_NESTING + 1)],
  ['the transaction has more than 2,000,000 operations', () => withOps(MOST_OPERATIONS + 1)],
  ['the line has more than 5,000,000 lists and objects', () => `{"a":[${'{}'.repeat(MOST_CONTAINERS)}]}`],
  ['"id" is longer than 65,536 characters', () => `{"id":"${'x'.repeat(LONGEST_NAME + 1)}","ops":[]}`],
  [
    'operation 1: "version" has more than 100 digits',
    () => `{"id":1,"ops":[{"read":1,"version":"${'1'.repeat(101)}"}]}`,
  ],
])('refuses where %s', (cause, line) => {
  expect(() => decode(line())).toThrow(`t:2: ${cause}`);
});

test('accepts what is at a limit', () => {
  expect(decode(nested(DEEPEST_NESTING))).toHaveLength(2);
  expect(decode(`{"id":"${'x'.repeat(LONGEST_NAME)}","ops":[]}`)).toHaveLength(2);
  expect(() => guardLine(withOps(MOST_OPERATIONS))).not.toThrow();
});

test('brackets and quotes inside text count for nothing', () => {
  expect(decode(JSON.stringify({ id: 't', ops: [], note: '\\"[{'.repeat(50_000) }))).toHaveLength(2);
});

test('endless blank lines are refused', () => {
  const [decoder, chunk] = [new TraceDecoder('t'), Buffer.from(`${' '.repeat(1023)}\n`.repeat(1024))];
  for (let mebibytes = 0; mebibytes < 64; mebibytes++) decoder.push(chunk);
  expect(() => decoder.push(chunk)).toThrow('more than 64 MiB of blank lines');
});
