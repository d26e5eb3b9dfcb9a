import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineSplitter } from '../../src/trace/line-splitter.js';

test('lines come out whole, wherever chunks and runs of ASCII end', () => {
  const line = fc
    .tuple(fc.constantFrom('a', 'é', '😀'), fc.constantFrom(0, 1, 40_000, 65_534, 65_535, 65_536))
    .map(([character, times]) => character.repeat(times));
  fc.assert(
    fc.property(fc.array(line, { minLength: 1, maxLength: 12 }), fc.nat(), (lines, at) => {
      const bytes = Buffer.from(lines.join('\n'));
      const [splitter, cut] = [new LineSplitter(), at % (bytes.length + 1)];
      const split = [...splitter.push(bytes.subarray(0, cut)), ...splitter.push(bytes.subarray(cut)), splitter.end()];
      expect(split).toEqual(lines);
    }),
    { seed: 1, numRuns: 100 },
  );
});
