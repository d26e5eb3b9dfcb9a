// Anomalies as the findings that every report shows.
import type { ExampleEdge, Finding, IgnoreList, Participant, Statement } from '../findings/finding.js';
import { fixFor } from '../findings/fixes.js';
import { fingerprintOf, identityFrom } from '../findings/identity.js';
import { boundaryOf } from '../levels/conditions.js';
import { LEVELS } from '../levels/levels.js';
import { type Anomaly, type Link, shown, stated } from './anomaly.js';
import type { Entry, MicroOp } from './history.js';

const MAX_STATEMENTS = 12;

function exampleOf(links: Link[], file: string): Finding['example'] {
  const onCycle = new Set(links.flatMap(({ first, second }) => [first, second]));
  const statementOf = (op: MicroOp, { line }: Entry): Statement => ({
    text: `${op.kind} ${stated(op)}`,
    site: { file, line, column: 1 },
  });
  const listings = new Map<Entry, { ops: MicroOp[]; participant: Participant }>();
  for (const entry of new Set(links.flatMap(({ from, to }) => [from, to]))) {
    let room = MAX_STATEMENTS - entry.ops.filter((op) => onCycle.has(op)).length;
    const ops = entry.ops.filter((op) => onCycle.has(op) || room-- > 0);
    const participant: Participant = {
      id: entry.id,
      label: `T${listings.size + 1}`,
      ...(entry.session !== undefined && { session: entry.session }),
      statements: ops.map((op) => statementOf(op, entry)),
      ...(ops.length < entry.ops.length && { omitted: entry.ops.length - ops.length }),
    };
    listings.set(entry, { ops, participant });
  }
  const edges = links.map(({ type, from, to, first, second, because }): ExampleEdge => {
    const [source, target] = [listings.get(from)!, listings.get(to)!];
    const about = first &&
      second && {
        key: shown(first.key),
        fromStatement: statementOf(first, from),
        toStatement: statementOf(second, to),
        fromIndex: source.ops.indexOf(first),
        toIndex: target.ops.indexOf(second),
      };
    const sentence = because(source.participant.label, target.participant.label);
    return { type, from: from.id, to: to.id, ...about, proven: true, because: sentence };
  });
  return { transactions: Array.from(listings.values(), ({ participant }) => participant), edges };
}

/** Anomalies of one kind may overlap, so their finding has the larger count and not the sum. */
export function findingsOf(anomalies: Anomaly[], file: string, ignore: IgnoreList | undefined): Finding[] {
  const findings = new Map<string, Finding>();
  for (const { kind, violates, count, links } of anomalies) {
    const fingerprint = fingerprintOf(identityFrom(new Set(), kind, 'transaction', violates));
    const known = findings.get(fingerprint);
    if (known) known.count = Math.max(known.count, count);
    if (known && known.violates.length >= violates.length) continue;
    const reason = ignore?.get(fingerprint);
    findings.set(fingerprint, {
      kind,
      scope: 'transaction',
      status: reason === undefined ? 'alert' : 'ignored',
      ...(reason !== undefined && { reason }),
      violates,
      allowedBy: LEVELS.filter((level) => !violates.includes(level)),
      boundary: boundaryOf(violates),
      count: known?.count ?? count,
      fingerprint,
      fix: fixFor(kind, 'transaction', violates, []),
      example: exampleOf(links, file),
    });
  }
  return [...findings.values()];
}
