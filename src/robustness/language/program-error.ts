import { InputError } from '../../trace/input-error.js';
import { printable } from '../../trace/printable.js';

const EXCERPT_REACH = 60;

/** A fault at one place in a program's text. Lines and columns count from 1. */
export class ProgramError extends InputError {
  readonly line: number;
  readonly column: number;
  /** The line, and a caret under the place. */
  readonly excerpt: string;

  constructor(cause: string, file: string, text: string, offset: number) {
    const lines = text.slice(0, offset).split('\n');
    const before = [...lines.at(-1)!];
    super(cause, `${file}:${lines.length}:${before.length + 1}`);
    this.line = lines.length;
    this.column = before.length + 1;
    const shown = (part: string): string => printable(part.replaceAll('\t', '  '));
    const lead = (before.length > EXCERPT_REACH ? '…' : '') + shown(before.slice(-EXCERPT_REACH).join(''));
    const rest = shown(text.slice(offset, offset + EXCERPT_REACH).split('\n')[0]!);
    this.excerpt = `  ${lead}${rest}\n  ${' '.repeat([...lead].length)}^\n`;
  }
}
