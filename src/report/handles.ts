import type { Finding, Status } from '../findings/finding.js';

const GRAVEST_FIRST: Status[] = ['alert', 'ignored', 'possible', 'benign'];

/**
 * A name of its own for each finding. The same statements can have benign cycles beside harmful ones, under one
 * fingerprint: the gravest goes by that alone, since alerts link to it, and the others add their status.
 */
export function handlesOf(findings: Finding[]): string[] {
  const gravest = new Map<string, Status>();
  for (const status of GRAVEST_FIRST.toReversed()) {
    for (const finding of findings) if (finding.status === status) gravest.set(finding.fingerprint, status);
  }
  return findings.map(({ fingerprint, status }) =>
    gravest.get(fingerprint) === status ? fingerprint : `${fingerprint}-${status}`,
  );
}
