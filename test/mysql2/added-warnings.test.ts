import { expect, test } from 'vitest';
import { discountWarnings } from '../../adapters/mysql2/wire/added-warnings.js';

/** The end of an OK packet: the warning count, the text with its length, and any session state. */
function ending(warnings: number, info: string | undefined, state = '') {
  const text = info === undefined ? [] : [Buffer.from([Buffer.byteLength(info)]), Buffer.from(info)];
  return Buffer.concat([Buffer.from([warnings, 0]), ...text, Buffer.from(state)]);
}

test.each([
  [ending(2, 'Rows matched: 2  Changed: 2  Warnings: 2'), ending(0, 'Rows matched: 2  Changed: 2  Warnings: 0')],
  [ending(11, 'Records: 11  Warnings: 11', 'state 7'), ending(9, 'Records: 11  Warnings: 9', 'state 7')],
  [ending(3, '該当した行: 1  警告: 3'), ending(1, '該当した行: 1  警告: 1')],
  [ending(2, '', 'state 7'), ending(0, '', 'state 7')],
  [ending(2, undefined), ending(0, undefined)],
])('two added warnings leave the count and the text, and nothing else changes: %#', (sent, expected) => {
  const next = Buffer.from('\u0005next 5');
  const packet = { buffer: Buffer.concat([sent, next]), start: 0, offset: 0, end: sent.length, sequenceId: 1 };
  expect(discountWarnings(packet, 0, 2)).toBe(expected[0]);
  expect(packet.buffer.subarray(0, packet.end)).toEqual(expected);
  expect(packet.buffer.subarray(sent.length)).toEqual(next);
});
