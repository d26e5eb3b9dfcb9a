// Seeded random programs, as .txn text. The same seed always gives the same program.

class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1);
  }

  below(limit: number): number {
    let mixed = (this.#state = (this.#state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % limit;
  }

  pick<T>(...options: T[]): T {
    return options[this.below(options.length)]!;
  }

  several<T>(least: number, most: number, make: (at: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, at) => make(at));
  }
}

interface Vocabulary {
  cell(): string;
  /** Further statements that suit the program's declarations. */
  extras: (() => string)[];
}

function statement(dice: Dice, words: Vocabulary, nested = false): string {
  const { cell } = words;
  const value = () => dice.pick('0', '1', '1', '2', 'r', 'r + 1');
  const test = () => `${dice.pick(cell(), cell(), 'r')} ${dice.pick('==', '==', '!=', '<=')} ${dice.pick(0, 0, 1)}`;
  const read = () => `r := ${cell()}`;
  const write = () => `${cell()} := ${value()}`;
  const simple = [read, read, write, write, write, () => `assume ${test()}`, ...words.extras];
  if (nested) return dice.pick(...simple)();
  const inner = () => statement(dice, words, true);
  return dice.pick(
    ...simple,
    () => `assume ${test()}; ${write()}`,
    () => `if ${dice.pick(test(), test(), '*')} { ${inner()} }${dice.pick('', ` else { ${inner()} }`)}`,
  )();
}

/** Deals transactions to between two and `processes` processes. */
function client(dice: Dice, calls: string[], processes: number): string[] {
  const count = Math.min(calls.length, 2 + dice.below(processes - 1));
  return Array.from({ length: count }, (_, process) => {
    const own = calls.filter((_call, at) => at % count === process);
    // A register that nothing assigns is an error.
    return `process p${process} {\n  ${own.join('\n  ').replace('{', '{ r := 0;')}\n}`;
  });
}

/** Straight-line reads and writes: the shapes of cycles, with no guard to hide them. */
export function randomPlainProgram(seed: number, transactions = 5, processes = 4): string {
  const dice = new Dice(seed);
  const variables = ['x', 'y', 'z', 'u', 'v'].slice(0, 2 + dice.below(4));
  const calls = dice.several(Math.min(3, transactions), transactions, () => {
    const [reads, writes] = dice.pick([1, 0], [2, 0], [0, 1], [0, 2], [1, 1], [1, 1], [2, 1], [1, 2]);
    const body = [
      ...dice.several(reads!, reads!, () => `r := ${dice.pick(...variables)}`),
      ...dice.several(writes!, writes!, () => `${dice.pick(...variables)} := 1`),
    ];
    return `transaction { ${body.join('; ')} }`;
  });
  return [`shared ${variables.join(', ')}`, ...client(dice, calls, processes)].join('\n');
}

/**
 * Transactions in a circle, each in conflict with the next, and a few stray accesses. Their smallest violations are
 * long, which those of other random programs seldom are.
 */
export function randomRingProgram(seed: number, transactions = 5): string {
  const dice = new Dice(seed);
  const bodies = dice.several(4, transactions, () => ({ reads: [] as string[], writes: [] as string[] }));
  const variables = bodies.map((_, at) => `x${at}`);
  bodies.forEach((body, at) => {
    const [from, to] = dice.pick(
      ['reads', 'writes'],
      ['writes', 'writes'],
      ['writes', 'reads'],
    ) as (keyof typeof body)[];
    body[from!].push(variables[at]!);
    bodies[(at + 1) % bodies.length]![to!].push(variables[at]!);
  });
  dice.several(0, 2, () =>
    dice.pick(...bodies)[dice.pick<'reads' | 'writes'>('reads', 'writes')].push(dice.pick(...variables)),
  );
  const calls = bodies.map(({ reads, writes }) => {
    const read = (cell: string) => dice.pick(`r := ${cell}`, `r := ${cell}`, `assume ${cell} == ${dice.below(2)}`);
    return `transaction { ${[...reads.map(read), ...writes.map((cell) => `${cell} := 1`)].join('; ')} }`;
  });
  return [`shared ${variables.join(', ')}`, ...client(dice, calls, 2 * transactions)].join('\n');
}

/** Explicit processes with guards, conditionals, choice, a map, and registers that outlive a transaction. */
export function randomClosedProgram(seed: number, transactions = 5, processes = 4): string {
  const dice = new Dice(seed);
  const cells = dice.pick(['x', 'y'], ['x', 'y', 'z'], ['x', 'm[0]', 'm[1]', 'm[r]']);
  const words: Vocabulary = {
    cell: () => dice.pick(...cells),
    extras: cells.includes('m[0]') ? [() => dice.pick('r := count(m[*])', 'choose r in Key')] : [],
  };
  const calls = dice.several(Math.min(3, transactions), transactions, () => {
    const body = dice.several(1, 3, () => statement(dice, words));
    return `transaction { ${body.join('; ')} }`;
  });
  return ['domain Key = 0..1', 'shared x, y, z, m[Key]', ...client(dice, calls, processes)].join('\n');
}

/** Parameterised transactions with owned, fresh and per-process arguments, scans, loops and sometimes roles. */
export function randomOpenProgram(seed: number): string {
  const dice = new Dice(seed);
  const transactions = dice.several(2, 3, (at) => {
    const mark = dice.pick('', '', 'owned ', 'owned ', 'fresh ', 'process ');
    const two = at === 0 && dice.below(4) === 0;
    const key = () => (two ? dice.pick('k', 'j') : 'k');
    const words: Vocabulary = {
      cell: () => dice.pick('x', `m[${key()}]`, `m[${key()}]`, `n[${key()}]`),
      extras: [
        () => dice.pick('r := count(m[*])', `assume count(${dice.pick('m', 'n')}[*]) ${dice.pick('== 0', '> 0')}`),
        () =>
          dice.pick(
            `assume k != ${two ? 'j' : dice.pick(1, 2)}`,
            `r := m[${dice.pick(1, 2)}]`,
            `x := ${key()}`,
            'for i in Key { if m[i] != 0 { n[i] := 1 } }',
            'for i in Key { r := m[i] }',
            'choose c in Key; m[c] := 1',
            'r := count(n[*])',
            'r := count(m[*])',
          ),
      ],
    };
    const body = dice.several(1, 2, () => statement(dice, words));
    return `transaction T${at}(${mark}k: Key${two ? ', j: Key' : ''}) { r := 0; ${body.join('; ')} }`;
  });
  const others = transactions.slice(1).map((_, at) => `T${at + 1}`);
  const roles = [`${dice.pick('single ', '')}role first { T0 }`, `role rest { ${others.join(', ')} }`];
  return [
    'domain Key = 2',
    'shared x, m[Key], n[Key]',
    ...(dice.below(5) === 0 ? [`init m[${dice.pick(1, 2)}] = 1`] : []),
    ...transactions,
    ...(dice.below(3) === 0 ? roles : []),
  ].join('\n');
}
