// Redis under `--provoke`. Every command is written at once and in order; only a reply reaches its unit late.
import timers from 'node:timers';
import type { Origin } from './captured.js';
import { holdUnit, releaseUnit } from './context.js';
import type { Course, Provoker } from './provoke-policy.js';

interface Command {
  name: string;
  args: (string | Buffer)[];
  resolve(reply: unknown): void;
  reject?(error: Error): void;
  _commandTimeoutTimer?: NodeJS.Timeout;
}

// Taken early, since a test may fake it.
const { setImmediate: realImmediate } = timers;
const WATCH = Symbol('watch');

/** A key that was set with NX is taken for a lock, until the unit deletes it or names it to a script. */
function followLocks({ lockers }: Course, name: string, args: string[]): void {
  if (name === 'setnx' || (name === 'set' && args.slice(2).some((option) => /^nx$/i.test(option))))
    lockers.add(args[0]);
  if (/^(del|unlink|eval|evalsha|fcall)$/.test(name)) for (const key of args) lockers.delete(key);
  if (name === 'watch') lockers.add(WATCH);
  if (/^(exec|discard|unwatch)$/.test(name)) lockers.delete(WATCH);
}

export class RedisProvocation {
  readonly #provoker: Provoker;

  constructor(provoker: Provoker) {
    this.#provoker = provoker;
  }

  issued(command: Command, { context, site }: Origin, effect: 'read' | 'write' | undefined): void {
    if (!context?.unit?.holds) return;
    const course = this.#provoker.courseOf(context.unit);
    const name = command.name.toLowerCase();
    const args = command.args.slice(0, 20).map((argument) => String(argument.slice?.(0, 200) ?? argument));
    followLocks(course, name, args);
    if (effect === 'write') this.#provoker.wroteToRedis(course);
    const { resolve, reject } = command;
    // A unit gets its replies in order, so a later one ends the hold on an earlier one.
    command.reject = (error) => {
      course.release?.();
      reject?.call(command, error);
    };
    command.resolve = (reply) => {
      course.release?.();
      // Inside MULTI, nothing has been read yet.
      const isQueued =
        (typeof reply === 'string' || Buffer.isBuffer(reply)) && reply.length === 6 && `${reply}` === 'QUEUED';
      if (effect !== 'read' || isQueued) return resolve.call(command, reply);
      const before = course.reads.at(-1);
      this.#provoker.read(course, { sql: `${name.toUpperCase()} ?`, site, rows: args.join('\0') });
      const hold = course.reads.at(-1) === before ? undefined : this.#provoker.afterRead(course);
      if (!hold) return resolve.call(command, reply);
      // The reply came in time.
      clearTimeout(command._commandTimeoutTimer);
      const unit = holdUnit(context);
      course.release = hold(() => {
        resolve.call(command, reply);
        if (unit) realImmediate(releaseUnit, unit);
      });
    };
  }
}
