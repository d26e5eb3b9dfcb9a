import type { Origin } from './captured.js';
import { currentContext, holdUnit, inContext, releaseUnit } from './context.js';

/**
 * A pool calls back later, from another caller's stack. This restores the present caller's context, and its `origin`
 * unless the pool gives an error, and keeps its unit open until then.
 */
export function forThisCaller(
  callback: (...result: unknown[]) => unknown,
  origin: Origin | undefined,
  withOrigin: (origin: Origin | undefined, work: () => unknown) => unknown,
): (...result: unknown[]) => unknown {
  const context = currentContext();
  let held = holdUnit(context);
  return (...result) => {
    try {
      return inContext(context, () => withOrigin(result[0] ? undefined : origin, () => callback(...result)));
    } finally {
      if (held) releaseUnit(held);
      held = undefined;
    }
  };
}
