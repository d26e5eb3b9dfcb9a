// What stays the same from run to run: SQL text or names, never keys, ids, line numbers or the names of units.
import { createHash } from 'node:crypto';
import type { Edge } from '../dependencies/graph.js';
import type { Level } from '../levels/levels.js';
import type { Access } from '../trace/events.js';
import type { Kind, Scope } from './finding.js';

const shapes = new WeakMap<Access, string>();

/** The statement apart from its layout and the length of its lists. */
export function shapeOf(access: Access): string {
  let shape = shapes.get(access);
  if (shape === undefined) {
    shape = access.sql
      .replace(/\s+/g, ' ')
      .replace(/ ?([(),]) ?/g, '$1')
      .replace(/\$\d+/g, '?')
      .replace(/\?(?:,\?)+/g, '?')
      .replace(/(\([^()]*\))(?:,\1)+/g, '$1')
      .trim();
    shapes.set(access, shape);
  }
  return shape;
}

export function identityOf(edges: Edge[], kind: Kind, scope: Scope, broken: Level[]): string {
  const texts = new Set<string | undefined>();
  for (const { from, first, second } of edges) {
    if (!first) {
      for (const { ops, name } of from.transactions) if (!ops.some((op) => 'access' in op)) texts.add(name);
    }
    for (const touch of [first, second]) {
      if (touch) texts.add('access' in touch.op ? shapeOf(touch.op.access) : touch.node.name);
    }
  }
  return identityFrom(texts, kind, scope, broken);
}

export function identityFrom(texts: Set<string | undefined>, kind: Kind, scope: Scope, broken: Level[]): string {
  texts.delete(undefined);
  // Every other kind fixes the shape of its cycle.
  return JSON.stringify([kind, scope, kind === 'cycle' || kind === 'phantom' ? broken : [], [...texts].sort()]);
}

export const fingerprintOf = (identity: string): string =>
  createHash('sha256').update(identity).digest('hex').slice(0, 16);
