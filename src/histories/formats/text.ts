// An input as text or as lines.
import { InputError } from '../../trace/input-error.js';
import { type Line, LineSplitter } from '../../trace/line-splitter.js';
import type { Input } from '../../trace/open-input.js';
import type { FormReader } from './forms.js';

export async function readForms(input: Input, file: string, reader: FormReader): Promise<void> {
  // Replacement characters would make different keys equal.
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const decode = (chunk?: Buffer): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new InputError('the file is not UTF-8 text', file);
    }
  };
  for await (const chunk of input.chunks()) reader.push(decode(chunk));
  reader.push(decode());
  reader.end();
}

/** Lines come trimmed, and blank ones not at all. */
export async function readLines(
  input: Input,
  file: string,
  onLine: (text: string, line: number) => void,
): Promise<void> {
  const splitter = new LineSplitter();
  let number = 0;
  const take = (line: Line): void => {
    number++;
    if (typeof line !== 'string') throw new InputError(line.fault, file, number);
    const text = line.trim();
    if (text !== '') onLine(text, number);
  };
  for await (const chunk of input.chunks()) splitter.push(chunk).forEach(take);
  take(splitter.end() ?? '');
}
