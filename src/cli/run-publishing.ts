import { TAIL_PATIENCE_MS, undeliveredNote, type Target } from '../collector/publisher-target.js';
import type { ChunkConsumer } from '../trace/folder-follower.js';
import { say } from './terminal.js';

export interface Publishing extends ChunkConsumer {
  close(): Promise<void>;
}

/** Publishes all that the checker is fed. `run` does this itself, so the watched processes hold no connection. */
export function publishBeside(checker: ChunkConsumer, target: Target): Publishing {
  const { Publisher }: typeof import('../collector/publisher.js') = require('../collector/publisher.js');
  const publisher = new Publisher(target, { warn: say });
  const both = [checker, publisher];
  let closing: Promise<void> | undefined;

  async function close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([publisher.drain(), new Promise((late) => (timer = setTimeout(late, TAIL_PATIENCE_MS)))]);
    clearTimeout(timer);
    publisher.close();
    if (publisher.undelivered > 0) say(undeliveredNote(target, publisher.undelivered));
  }

  return {
    // The publisher drops and counts instead, so that a Redis that is down does not hold up the local check.
    get full() {
      return checker.full;
    },
    feed: (file, chunk) => both.forEach((each) => each.feed(file, chunk)),
    finish: (file) => both.forEach((each) => each.finish(file)),
    lose: (records) => both.forEach((each) => each.lose(records)),
    close: () => (closing ??= close()),
  };
}
