/** Edits between two names, where swapping two neighbours is one. */
function distance(a: string, b: string): number {
  let [twoBack, previous] = [[] as number[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = previous[j - 1]! + Number(a[i - 1] !== b[j - 1]);
      row.push(Math.min(previous[j]! + 1, row[j - 1]! + 1, replace, swapped ? twoBack[j - 2]! + 1 : Infinity));
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length]!;
}

const letters = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');

/** The known name of which `name` is most likely a misspelling. */
export function nearName(name: string, known: string[]): string | undefined {
  const [nearest] = known
    .map((candidate) => ({ candidate, edits: distance(letters(name), letters(candidate)) }))
    .filter(({ candidate, edits }) => edits <= (candidate.length > 6 ? 2 : 1))
    .sort((a, b) => a.edits - b.edits);
  return nearest?.candidate;
}
