import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { GUIDES_FILE, type ProvokeSettings } from '../../src/trace/provoke-settings.js';
import { Provoker } from './provoke-policy.js';
import { provokeWith } from './provoke.js';
import type { Recorder } from './recorder.js';

/** Turns holds on in this thread. A unit's earlier reads are learnt from what `recorder` is given. */
export function startProvoking(settings: ProvokeSettings, recorder: Recorder, secret: string): void {
  const guides = settings.guided ? JSON.parse(readFileSync(join(settings.folder, GUIDES_FILE), 'utf8')) : undefined;
  const provoker = new Provoker(settings, guides, secret);
  const record = recorder.transaction.bind(recorder);
  recorder.transaction = (transaction) => {
    record(transaction);
    if (transaction.unit) provoker.note(transaction);
  };
  provokeWith(provoker);
}
