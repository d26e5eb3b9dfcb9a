// Why a line is not JSON, where its look tells. The parser's own message would quote the line, which may hold anything.
import { NO_HEADER } from './record-decoder.js';

const ONE_A_LINE = 'a trace has one record a line';
const SIGNS: [sign: RegExp, fault: string][] = [
  [/\0[^\0]\0[^\0]/, 'UTF-16 text is joined to UTF-8 text; give the files apart'],
  [/\}\r+\{/, 'some lines end in CR alone and others in LF; give the files apart'],
  [/^\0/, 'the line starts with zero bytes, as after a crash or a truncation in place'],
  [/^\{$/, `the JSON is spread over several lines; ${ONE_A_LINE}, as from jq -c .`],
  [/^\[\s*($|\{"isowatch")/, `the records are in a JSON list; ${ONE_A_LINE}, as from jq -c '.[]'`],
  [/^```/, 'the line is a Markdown fence; remove it'],
  [/^(#|\/\/|\/\*)/, 'the line is a comment, which JSON does not allow'],
  [/^version https:\/\/git-lfs/, 'it is a Git LFS pointer; fetch the file with git lfs pull'],
  [/^\{.*[:,[] ?(NaN|-?Infinity) ?[,\]}]/, 'the line is not valid JSON, which has no NaN or Infinity'],
  [/^\{.*(, ?[\]}]|\},$)/, 'the line is not valid JSON: it has a trailing comma'],
];
const EXAMINED = 4096;

export function faultIn(line: string, afterHeader: boolean): string {
  const start = line.length > EXAMINED ? `${line.slice(0, EXAMINED)}…` : line;
  const [, fault] = SIGNS.find(([sign]) => sign.test(start)) ?? [];
  return fault ?? (afterHeader || start.startsWith('{"isowatch"') ? 'the line is not valid JSON' : NO_HEADER);
}
