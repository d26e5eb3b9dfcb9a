// Tells other tools' histories from traces, and from one another, by how they start.
import { InputError } from '../../trace/input-error.js';
import type { Input } from '../../trace/open-input.js';
import { printable } from '../../trace/printable.js';

export const FORMAT_NAMES = {
  'jepsen-edn': 'Jepsen',
  'jepsen-json': 'Jepsen',
  plume: 'Plume',
  'dbcop-json': 'dbcop',
  'dbcop-text': 'dbcop',
};
export type Format = keyof typeof FORMAT_NAMES;

const SIGNS: [RegExp, Format][] = [
  [/^[rw]\(\s*-?\d/, 'plume'],
  [/^(-+\s+)*\[\s*[^\s:=[\]{}"]+[:=]=/, 'dbcop-text'],
  [/^\[\s*\[\s*[{\]]/, 'dbcop-json'],
  [/^(;|#_|([[(][\s,]*)?(#[\w.:/-]+\s*)?\{[\s,]*[:;]|[[(][\s,]*(;|#_|[\])]\s*$))/, 'jepsen-edn'],
];

const OPERATION_TYPE = /(:type[\s,]+|"type"\s*:?\s*)"?:?(invoke|ok|fail|info)\b/;
/** An operation's type may lie past the head, behind a long value. */
const FIRST_FIELD = /^(\[\s*)?\{\s*"(index|time|process|f|value|error)"\s*:/;

/** Nothing for a trace, and for what is no history at all, which the reader of traces then refuses. */
export function formatOf(head: string): Format | undefined {
  const text = head.trimStart();
  if (text.startsWith('//')) return formatBelowComments(text);
  const signed = SIGNS.find(([sign]) => sign.test(text))?.[1];
  if (signed) return signed;
  if (!/^(\[\s*)?\{\s*"/.test(text)) return undefined;
  if (/^\{.*"isowatch"\s*:/.test(text) || (/^\{.*"ops"\s*:/.test(text) && !/"process"\s*:/.test(text)))
    return undefined;
  if ((OPERATION_TYPE.test(text) || FIRST_FIELD.test(text)) && /"(process|value)"\s*:/.test(text)) return 'jepsen-json';
  return /^\{(\s*"params"\s*:|[^]*"data"\s*:\s*\[\s*[[\]])/.test(text) ? 'dbcop-json' : undefined;
}

/** Only dbcop's text has such comments, but above another format it is that one's reader that can name the fault. */
function formatBelowComments(text: string): Format | undefined {
  const rest = text.replace(/^(\/\/.*\s*)+/, '');
  return formatOf(rest) ?? (rest.startsWith('{') ? undefined : 'dbcop-text');
}

/** Notes, settings and a checker's results can start as a history does. */
const CONTENTS: Record<Format, RegExp> = {
  'jepsen-edn': OPERATION_TYPE,
  'jepsen-json': OPERATION_TYPE,
  plume: /,/,
  'dbcop-json': /"events"/,
  'dbcop-text': /\[\s*\w+[:=]=/,
};

/** For the files of a folder, which nobody has said are histories. */
export function isHistory(head: string): boolean {
  const format = formatOf(head);
  return format !== undefined && CONTENTS[format].test(head) && !/[:"]valid\?/.test(head);
}

/** The first input that is another tool's history. */
export async function findHistory(inputs: Input[]): Promise<{ input: Input; format: Format } | undefined> {
  for (const input of inputs) {
    const format = formatOf(await input.head());
    if (format) return { input, format };
  }
  return undefined;
}

/** For commands that need what only a trace records. */
export async function refuseHistories(inputs: Input[], cause: string): Promise<void> {
  const found = await findHistory(inputs);
  if (found)
    throw new InputError(`this is a ${FORMAT_NAMES[found.format]} history, ${cause}`, printable(found.input.name));
}
