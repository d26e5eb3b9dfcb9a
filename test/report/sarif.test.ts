import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import { KINDS } from '../../src/findings/finding.js';
import type { Report } from '../../src/findings/report.js';
import { reportSarif } from '../../src/report/report-sarif.js';
import { check } from '../engine/notation.js';
import { freshFolder, ROOT } from '../support/process.js';
import { HOSTILE, lostUpdate, race, twins } from './samples.js';

const checkout = freshFolder({ '.git/HEAD': '', 'apps/shop/package.json': '{}' });
const project = join(checkout, 'apps/shop');

const SCHEMA = join(ROOT, 'node_modules/@microsoft/sarif-multitool-ts/assets/sarif-2.1.0.schema.json');
const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(
  JSON.parse(readFileSync(SCHEMA, 'utf8')),
);
const problems = (log: object) => (validate(log) ? [] : validate.errors);

/** The only run, once the file has passed the standard's schema and has what GitHub requires. */
function runOf(report: Report, folder = project) {
  const log = JSON.parse(reportSarif(report, folder));
  expect(problems(log)).toEqual([]);
  const [run] = log.runs;
  for (const { ruleId, locations } of run.results) {
    const text = { text: expect.stringMatching(/\w/) };
    expect(run.tool.driver.rules.filter(({ id }) => id === ruleId)).toMatchObject([
      { shortDescription: text, fullDescription: text, help: text },
    ]);
    expect(locations).toHaveLength(1);
  }
  return run;
}

const place = ({ physicalLocation: { artifactLocation, region } }) => `${artifactLocation.uri}:${region.startLine}`;

test('the validator refuses what the standard does', () => {
  const log = JSON.parse(reportSarif(lostUpdate(), project));
  log.runs[0].results[0].level = 'fatal';
  expect(problems(log)).not.toEqual([]);
});

test('an alert is an error on the stale read, by its path in the repository', () => {
  const report = lostUpdate({ file: join(project, 'src/my shop#1.js') });
  const { results, invocations } = runOf(report);
  const file = 'apps/shop/src/my%20shop%231.js';
  expect(results).toMatchObject([{ ruleId: 'lost-update', level: 'error', suppressions: [] }]);
  const [{ locations, relatedLocations, codeFlows, message, partialFingerprints }] = results;
  expect(locations.map(place)).toEqual([`${file}:4`]);
  expect(relatedLocations.map((each) => [place(each), each.message.text])).toEqual([
    [`${file}:6`, 'T2: UPDATE a'],
    [`${file}:6`, 'T1: UPDATE a'],
  ]);
  expect(codeFlows[0].threadFlows.map((thread) => thread.locations.map(({ importance }) => importance))).toEqual([
    ['essential', 'essential'],
    ['unimportant', 'essential'],
  ]);
  expect(message.text).toMatch(/^Lost update affecting 1 transaction: breaks serializability\.\nT1 read a of items/);
  expect(partialFingerprints.primaryLocationLineHash).toBe(`${report.findings[0]!.fingerprint}:1`);
  expect(invocations[0].executionSuccessful).toBe(true);
  expect(reportSarif(report, project)).not.toContain(checkout);
});

test('the annotated line does not depend on who won the race', () => {
  const report = lostUpdate();
  const { edges } = report.findings[0]!.example;
  edges[1]!.type = 'rw';
  expect(place(runOf(report).results[0].locations[0])).toBe('apps/shop/src/shop.js:4');
  edges.reverse();
  expect(place(runOf(report).results[0].locations[0])).toBe('apps/shop/src/shop.js:4');
});

test('outside a checkout, and through a link, paths start at the working directory', () => {
  const [folder, link] = [freshFolder(), join(freshFolder(), 'link')];
  symlinkSync(folder, link);
  const { results } = runOf(lostUpdate({ file: join(folder, 'a.js') }), link);
  expect(place(results[0].locations[0])).toBe('a.js:4');
});

test.each([
  ['possible', 'ser', 'warning'],
  ['possible', 'rc', 'note'],
  ['benign', 'ser', 'note'],
  ['alert', 'rc', 'note'],
] as const)('status %s at level %s is a %s', (status, level, expected) => {
  const report = lostUpdate({}, { level });
  report.findings[0]!.status = status;
  expect(runOf(report).results).toMatchObject([{ level: expected, suppressions: [] }]);
});

test('an ignored finding is suppressed, with its reason', () => {
  const ignore = new Map([[lostUpdate().findings[0]!.fingerprint, 'stock is recounted nightly']]);
  const justification = expect.stringContaining('stock is recounted nightly');
  expect(runOf(check(race(), { ignore })).results).toMatchObject([
    { level: 'note', suppressions: [{ kind: 'external', status: 'accepted', justification }] },
  ]);
});

test.each([
  ['no call site', () => check('#buy rx0 wx1 | #buy rx0 wx2'), 'in buy'],
  ['a site on another machine', () => lostUpdate({ file: '/srv/app/a.js' }), 'at /srv/app/a.js:4:3'],
  ['a site in a dependency', () => lostUpdate({ file: 'node_modules/a/a.js' }), 'at node_modules/a/a.js:4:3'],
])('a finding with %s stands on package.json', (_, report, where) => {
  const [{ locations, message }] = runOf(report()).results;
  expect(locations.map(place)).toEqual(['apps/shop/package.json:1']);
  expect(message.text).toContain(`It happened ${where}`);
});

test('a clean run has no result, and an inconclusive one says so', () => {
  const clean = check([...race().slice(1), { type: 'gap', reason: 'trigger', count: 2 }]);
  expect(runOf(clean)).toMatchObject({
    results: [],
    invocations: [{ toolExecutionNotifications: [{ message: { text: expect.stringContaining('2 × trigger') } }] }],
  });
  expect(runOf(check([]))).toMatchObject({
    results: [{ ruleId: 'inconclusive', level: 'warning' }],
    invocations: [{ executionSuccessful: false }],
  });
});

test('a benign finding is not taken for the alert that shares its fingerprint', () => {
  const [{ fingerprint }] = twins().findings;
  expect(runOf(twins()).results.map(({ partialFingerprints }) => partialFingerprints.primaryLocationLineHash)).toEqual([
    `${fingerprint}-benign:1`,
    `${fingerprint}:1`,
  ]);
});

test('every kind has a rule', () => {
  const report = lostUpdate();
  const findings = KINDS.map((kind) => ({ ...report.findings[0]!, kind }));
  expect(runOf({ ...report, findings }).tool.driver.rules).toHaveLength(KINDS.length);
});

test('the application’s text makes no link, placeholder or control character', () => {
  const report = lostUpdate({ text: `${HOSTILE}\u001b\u009b\u202e`, file: 'a\ud800?.js' });
  const [{ locations }] = runOf(report).results;
  expect(locations[0].message.text).toContain(String.raw`\[a\](b) {{0}}`);
  expect(place(locations[0])).toBe('apps/shop/a%EF%BF%BD%3F.js:4');
  expect(reportSarif(report, project).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});
