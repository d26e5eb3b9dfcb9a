/**
 * The tree of a `.txn` program, with every name resolved. All values are integers; zero is false.
 *
 *     domain User = {ann, bob}            // 1 and 2; also `= 3` (1..3) and `= 0..2`
 *     shared x, y = 1, follows[User][User], account[User] { balance = 5, name }
 *     init follows[ann][*] = 1
 *     transaction Pay(owned u: User, fresh id: Bill, process p: Phone, v: User) at rc {
 *       assume u != v && count(follows[*][u]) > 0
 *       read account[v]                   // every column, in one step
 *       update account[u].balance := account[u].balance - 1
 *       choose w in User; for z in User { if * { follows[w][z] := 1 } else { r := x } }
 *     }
 *     single role settler { Settle }      // an open program; or, for a closed one:
 *     process a { Pay(ann, 1, 1, bob); transaction { r := x } }
 */
export interface Program {
  readonly domains: readonly Domain[];
  readonly variables: readonly Variable[];
  /** The named transactions, then those written inside processes. */
  readonly transactions: readonly Transaction[];
  /** The explicit client of a closed program. Empty in an open program, which has every client. */
  readonly processes: readonly Process[];
  /** Each process of an open program has one role. Never empty there; empty in a closed program. */
  readonly roles: readonly Role[];
  /** The initial value of each cell, by cell id. */
  readonly initial: readonly number[];
}

/** The integers from `min` to `min + size - 1`. */
export interface Domain {
  readonly name: string;
  readonly min: number;
  readonly size: number;
  readonly labels?: readonly string[];
}

/** A scalar, a map, or one column of a table. Its cells are `base` onwards, last index fastest. */
export interface Variable {
  /** The columns of one table share a name and dimensions. */
  readonly name: string;
  readonly column?: string;
  readonly dimensions: readonly Domain[];
  readonly base: number;
  readonly size: number;
}

/** Each restriction relates the parameters that carry the same mark and have the same domain. */
export interface Parameter {
  readonly name: string;
  readonly domain: Domain;
  /** Only one process passes any given value. */
  readonly owned: boolean;
  /** Any given value is passed once. */
  readonly fresh: boolean;
  /** A process always passes the same value; other processes may pass it too. */
  readonly perProcess: boolean;
}

export type TransactionLevel = 'rc' | 'si' | 'ser';

export interface Transaction {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly level?: TransactionLevel;
  /**
   * Whether it is written inside a process. Such transactions share that process's registers and
   * keep their values. The registers of a named transaction start at 0 in each call.
   */
  readonly inline: boolean;
  /** Names by slot. Loop and `choose` variables are registers too. */
  readonly registers: readonly string[];
  readonly body: readonly Statement[];
}

export interface Call {
  readonly transaction: Transaction;
  readonly args: readonly number[];
}

/** A call that blocks leaves nothing in the trace, and its process goes no further. */
export interface Process {
  readonly name: string;
  readonly calls: readonly Call[];
}

export interface Role {
  readonly name: string;
  /** At most one process has this role. */
  readonly single: boolean;
  readonly transactions: readonly Transaction[];
}

/** An index outside its domain blocks the call. */
export interface Cell {
  readonly variable: Variable;
  readonly indexes: readonly Expression[];
}

export type Statement =
  | { readonly kind: 'assign'; readonly register: number; readonly value: Expression }
  | { readonly kind: 'write'; readonly cell: Cell; readonly value: Expression }
  | { readonly kind: 'read'; readonly cell: Cell }
  | { readonly kind: 'assume'; readonly condition: Expression }
  | {
      readonly kind: 'if';
      readonly condition: Expression;
      readonly whenTrue: readonly Statement[];
      readonly whenFalse: readonly Statement[];
    }
  | {
      readonly kind: 'for';
      readonly register: number;
      readonly domain: Domain;
      readonly body: readonly Statement[];
    }
  | { readonly kind: 'choose'; readonly register: number; readonly domain: Domain }
  /** One step under read committed. `update c := e` is `atomic { read c; c := e }`. */
  | { readonly kind: 'atomic'; readonly body: readonly Statement[] };

/** `&&` and `||` skip their right side when the left decides. Dividing by zero blocks the call. */
export type Operator = '+' | '-' | '*' | '/' | '%' | '==' | '!=' | '<' | '<=' | '>' | '>=' | '&&' | '||';

export type Expression =
  | { readonly kind: 'number'; readonly value: number }
  | { readonly kind: 'parameter'; readonly index: number }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'cell'; readonly cell: Cell }
  /** `*`: 0 or 1. */
  | { readonly kind: 'either' }
  | { readonly kind: 'not'; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** A scan, which never stops early. `count(m[*])` is the sum of `m[i] != 0`. */
  | {
      readonly kind: 'sum';
      readonly register: number;
      readonly domain: Domain;
      readonly body: Expression;
    };
