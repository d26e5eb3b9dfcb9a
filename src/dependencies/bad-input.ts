// Histories that contradict the format.
import type { Transaction, Version } from '../trace/events.js';
import { InputError } from '../trace/input-error.js';

export function duplicateId({ id, source, line }: Transaction, twin: Transaction): InputError {
  const cause = `duplicate transaction id ${JSON.stringify(id)}, first used at ${twin.source.file}:${twin.line}`;
  return new InputError(cause, source.file, line);
}

export function duplicateVersion(writer: Transaction, key: string, version: Version, rival?: Transaction): InputError {
  const taken = rival ? `which ${JSON.stringify(rival.id)} also wrote` : 'which is the initial state';
  const cause = `transaction ${JSON.stringify(writer.id)} writes version ${version} of ${JSON.stringify(key)}, ${taken}`;
  return new InputError(cause, writer.source.file, writer.line);
}
