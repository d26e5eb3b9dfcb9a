import fc from 'fast-check';
import { expect, test } from 'vitest';
import { spannedMembers } from '../../src/sieve/tangles.js';

test('the members kept are those that a short backward edge passes over', () => {
  const members = Int32Array.from({ length: 30 }, (_, place) => 100 - place);
  const edge = fc.tuple(fc.nat(29), fc.nat(29)).filter(([from, to]) => to < from);
  fc.assert(
    fc.property(fc.array(edge, { maxLength: 8 }), fc.nat(30), (edges, reach) => {
      edges.sort(([a], [b]) => a - b);
      const tangle = { members, departures: edges.map(([from]) => from), reaches: edges.map(([a, b]) => a - b) };
      const isSpanned = (place: number) =>
        edges.some(([from, to]) => from - to <= reach && to <= place && place <= from);
      expect(spannedMembers(tangle, reach)).toEqual(members.filter((_, place) => isSpanned(place)));
    }),
    { seed: 1, numRuns: 500 },
  );
});
