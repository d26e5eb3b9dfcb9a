// An example as SARIF's locations: one to annotate, the others beside it, and each participant as a thread.
import type { Statement } from '../findings/finding.js';
import { printable } from '../trace/printable.js';
import { edgesAt, type Example, labelOf } from './example-parts.js';
import type { Repository } from './repository.js';
import { oneLine } from './style.js';

/** GitHub shows no more of either, and refuses a file with ten times as many. */
const MOST_RELATED = 100;
const MOST_STEPS = 1000;

interface Message {
  text: string;
}

interface Location {
  id?: number;
  physicalLocation: {
    artifactLocation: { uri: string; uriBaseId: string };
    region: { startLine: number; startColumn?: number };
  };
  message?: Message;
}

export interface Placed {
  locations: [Location];
  relatedLocations?: Location[];
  codeFlows?: object[];
}

/** In a message, square brackets make links and braces make placeholders. */
export const message = (...lines: string[]): Message => ({
  text: lines
    .map((line) =>
      printable(line)
        .replace(/[\\[\]]/g, '\\$&')
        .replace(/[{}]/g, '$&$&'),
    )
    .join('\n'),
});

const at = (uri: string, line: number, column = 0): Location => ({
  physicalLocation: {
    artifactLocation: { uri, uriBaseId: '%SRCROOT%' },
    region: { startLine: Math.max(1, line), ...(column > 0 && { startColumn: column }) },
  },
});

/** GitHub refuses a result without a location. */
export const atProject = ({ anchor }: Repository): Placed => ({ locations: [at(anchor, 1)] });

/** Undefined when no statement on the cycle has a call site in the repository. */
export function atExample(example: Example, repository: Repository): Placed | undefined {
  const locate = (label: string, statement: Statement | undefined): Location[] => {
    const uri = statement?.site && repository.uriOf(statement.site.file);
    if (!statement?.site || !uri) return [];
    const { line, column } = statement.site;
    return [{ ...at(uri, line, column), message: message(`${label}: ${oneLine(statement.text)}`) }];
  };
  const starts = example.edges.map((edge) => locate(labelOf(example, edge.from), edge.fromStatement));
  const ends = example.edges.map((edge) => locate(labelOf(example, edge.to), edge.toStatement));
  const stale = starts.filter((_, index) => example.edges[index]?.type === 'rw').flat();
  // A stale read is where the fix goes. Among several, the choice must not depend on which of them won the race.
  const [primary] = (stale.length > 0 ? stale : [...starts, ...ends].flat()).sort(byPlace);
  if (!primary) return undefined;

  const others = new Map([...starts, ...ends].flat().map((location) => [JSON.stringify(location), location]));
  others.delete(JSON.stringify(primary));
  let room = MOST_STEPS;
  const threadFlows = example.transactions.flatMap((participant) => {
    const { label, statements } = participant;
    const locations = statements
      .flatMap((statement, index) =>
        locate(label, statement).map((location) => ({
          location,
          importance: edgesAt(example, participant, index).length > 0 ? 'essential' : 'unimportant',
        })),
      )
      .filter(() => room-- > 0);
    return locations.length > 0 ? { id: label, locations } : [];
  });
  return {
    locations: [primary],
    relatedLocations: [...others.values()].slice(0, MOST_RELATED).map((each, index) => ({ id: index + 1, ...each })),
    ...(threadFlows.length > 0 && { codeFlows: [{ threadFlows }] }),
  };
}

function byPlace({ physicalLocation: a }: Location, { physicalLocation: b }: Location): number {
  const [first, second] = [a.artifactLocation.uri, b.artifactLocation.uri];
  return first === second ? a.region.startLine - b.region.startLine : first < second ? -1 : 1;
}
