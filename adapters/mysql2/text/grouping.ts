// Finds expressions whose operands PostgreSQL's grammar would group otherwise than MySQL's.
import { is, isKeyword, type Mode, type Token } from './lexer.js';

/** PostgreSQL takes these for ordinary operators, which bind tighter than any comparison. */
const TIGHTER = /^(<=>|regexp|rlike)$/;
const COMPARISON = /^([=<>]|[<>!]=|<>|<=>|in|like|between|regexp|rlike)$/;
/** No comparison reaches past one of these. Leaving one out only costs coverage. */
const SEPARATOR = /^(,|and|or|&&|\|\||when|then|else|select|from|join|on|where|having|by|lock)$/;
/** Before these, NOT is part of another operator. */
const NEGATED = /^(in|like|between|regexp|rlike)$/;

/** The comparisons since the last separator, inside one pair of brackets or one CASE. */
interface Chain {
  comparisons: number;
  hasTighter: boolean;
  /** BETWEENs whose AND is still to come. */
  betweens: number;
}

const emptyChain = (): Chain => ({ comparisons: 0, hasTighter: false, betweens: 0 });

export function groupsDifferently(tokens: Token[], { highNot }: Mode): boolean {
  const outer: Chain[] = [];
  let chain = emptyChain();
  for (const [at, token] of tokens.entries()) {
    if (is(tokens[at - 1], '.')) continue;
    if (highNot && is(token, 'not') && !is(tokens[at - 1], 'is') && !isKeyword(tokens[at + 1], NEGATED)) return true;
    if (is(token, '(') || is(token, 'case')) {
      outer.push(chain);
      chain = emptyChain();
    } else if (is(token, ')') || is(token, 'end')) chain = outer.pop() ?? chain;
    else if (chain.betweens > 0 && isKeyword(token, /^(and|&&)$/)) chain.betweens--;
    else if (isKeyword(token, SEPARATOR)) chain = emptyChain();
    else if (isKeyword(token, COMPARISON)) {
      if (is(token, 'between')) chain.betweens++;
      chain.hasTighter ||= isKeyword(token, TIGHTER);
      if (++chain.comparisons > 1 && chain.hasTighter) return true;
    }
  }
  return false;
}
