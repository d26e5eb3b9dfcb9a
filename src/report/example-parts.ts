// What every output asks of an example.
import type { Finding, Participant, Statement } from '../findings/finding.js';
import type { Style } from './style.js';

export type Example = Finding['example'];

export const labelOf = ({ transactions }: Example, id: string): string =>
  transactions.find((each) => each.id === id)?.label ?? id;

const sameStatement = (a: Statement | undefined, b: Statement | undefined): boolean =>
  a?.text === b?.text && a?.site?.file === b?.site?.file && a?.site?.line === b?.site?.line;

/** The places in `example.edges` of those that start or end at one of a participant's statements. */
export function edgesAt({ edges }: Example, { id, statements }: Participant, index: number): number[] {
  const isHere = (end: string, place: number | undefined, statement: Statement | undefined): boolean =>
    end === id && (place === undefined ? sameStatement(statement, statements[index]) : place === index);
  return edges.flatMap((edge, place) =>
    isHere(edge.from, edge.fromIndex, edge.fromStatement) || isHere(edge.to, edge.toIndex, edge.toStatement)
      ? place
      : [],
  );
}

/** The call sites on the cycle, or else the participants' names. */
export function whereabouts({ edges, transactions }: Example, style: Style): string {
  const statements = edges.flatMap((edge) => [edge.fromStatement, edge.toStatement]);
  const sites = new Set(statements.flatMap((statement) => (statement?.site ? style.site(statement.site) : [])));
  const names = new Set(transactions.map(({ name, id }) => name ?? id));
  return sites.size > 0 ? `at ${[...sites].join(', ')}` : `in ${[...names].join(', ')}`;
}
