// One file, because a machine without Chromium fetches it for each file that needs it.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { chromiumProgram } from '../../scripts/servers/chromium.mjs';
import type { Report } from '../../src/findings/report.js';
import { reportHtml } from '../../src/report/html/report-html.js';
import { check } from '../engine/notation.js';
import { fingerprint, HOSTILE, lostUpdate, many, race, ring, twins } from '../report/samples.js';
import { freshFolder } from '../support/process.js';
import { served } from './served.js';

const FETCHING_MS = 600_000;

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch(chromiumProgram(freshFolder()));
}, FETCHING_MS);
afterAll(() => browser?.close());

/** The test fails if the page throws, breaks its policy, or loads anything from elsewhere. */
async function visit(url: string, options?: BrowserContextOptions): Promise<Page> {
  const page = await browser.newPage(options);
  const faults: string[] = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (line) => line.text().includes('Content Security') && faults.push(line.text()));
  page.on('request', (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

const fileOf = (report: Report) => pathToFileURL(join(freshFolder({ 'a.html': reportHtml(report) }), 'a.html')).href;
const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();
const focused = (page: Page) => page.evaluate(() => document.activeElement?.closest('[id]')?.id);
const card = (number: number) => `finding-${fingerprint(number)}`;
const top = async (page: Page, id: string) => (await page.locator(`#${id}`).boundingBox())!.y;
const overflows = (page: Page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);

describe('as a file', () => {
  test('shows the ladder, the cycle, the timeline, the fix and coverage, even without scripts', async () => {
    const report = check([...race(), { type: 'gap', reason: 'trigger', count: 2, sql: 'DELETE FROM a' }]);
    const page = await visit(fileOf(report), { javaScriptEnabled: false });
    expect(await texts(page, '.rung b, .break')).toEqual([
      'rc',
      'ra',
      'cc',
      'pc',
      'breaks at pc-si',
      'psi',
      'si',
      'ser',
    ]);
    expect(await page.getByRole('img', { name: 'T1 rw T2, T2 ww T1' }).isVisible()).toBe(true);
    expect(await texts(page, '.timeline tbody :is(th, td)')).toEqual(
      [
        ['0.00 ms', 'SELECT asrc/shop.js:4:31 rw', ''],
        ['1.00 ms', '', 'SELECT asrc/shop.js:4:3'],
        ['2.00 ms', '', 'UPDATE asrc/shop.js:6:31 rw2 ww'],
        ['3.00 ms', '', 'committed'],
        ['4.00 ms', 'UPDATE asrc/shop.js:6:32 ww', ''],
        ['5.00 ms', 'committed', ''],
      ].flat(),
    );
    const [{ fix, fingerprint: its }] = report.findings;
    expect(await texts(page, '.fix, .line code')).toEqual([fix, `${its} why this is acceptable`]);
    await page.getByText('2 × trigger').click();
    expect(await page.getByText('DELETE FROM a').isVisible()).toBe(true);
  });

  test('a link lands on the alert, and not on a benign finding with its fingerprint', async () => {
    const page = await visit(`${fileOf(twins())}#finding-${twins().findings[0]!.fingerprint}`);
    expect(await texts(page, '.finding[open] :focus .badge')).toEqual(['alert']);
  });

  test('claims no more than is known', async () => {
    const page = await visit(fileOf(lostUpdate({ clocks: ['here', 'there'] })));
    expect([await page.locator('.lane').count(), await page.locator('.timeline').count()]).toEqual([2, 0]);
    await page.goto(fileOf(check('wx1 | wy1 | rx1 ry0 | rx0 ry1')));
    expect(await texts(page, '.rung b, .break')).toEqual([
      'rc',
      'ra',
      'cc',
      'psi',
      'breaks at cc-pc',
      'pc',
      'si',
      'ser',
    ]);
    await page.goto(fileOf(check([...race().slice(1), { type: 'gap', reason: 'copy', count: 1 }])));
    expect(await texts(page, 'h1, .break')).toEqual(['✔No alert breaks serializability, with 1 gap in coverage']);
    await page.goto(fileOf(check([])));
    expect(await texts(page, 'h1, .rung, .empty:visible')).toEqual([
      '?Inconclusive',
      'No transaction has been observed.',
    ]);
  });

  test('draws self-loops, parallel edges and long cycles with nothing hidden or cut off', async () => {
    const doubled = (report: Report) => {
      const { edges } = report.findings[0]!.example;
      edges.push(...edges, ...edges);
      return report;
    };
    const reports = [check('wx1 rx0'), check('wx1 ! | rx1'), ring(3), ring(4), ring(15)];
    reports.push(doubled(check('wx1 rx0')), doubled(ring(2)), doubled(ring(5)));
    const findings = reports.map((report, index) => ({ ...report.findings[0]!, fingerprint: fingerprint(index) }));
    const page = await visit(fileOf({ ...lostUpdate(), findings }));
    const drawings = await page.locator('.cycle').evaluateAll((svgs) =>
      svgs.map((svg) => {
        svg.closest('details')!.open = true;
        const frame = svg.getBoundingClientRect();
        const boxes = [...svg.querySelectorAll('rect')].map((each) => each.getBoundingClientRect());
        const meet = (a: DOMRect, b: DOMRect) =>
          a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const outside = (a: DOMRect) =>
          a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom;
        return {
          boxes: boxes.length,
          hidden: boxes.filter((a) => boxes.some((b) => a !== b && meet(a, b))).length,
          cut: [...svg.children].filter((each) => outside(each.getBoundingClientRect())).length,
          unlettered: [...svg.querySelectorAll('text')].filter((each) => each.getBBox().width < 5).length,
        };
      }),
    );
    expect(drawings).toEqual([2, 3, 6, 8, 30, 4, 8, 20].map((boxes) => ({ boxes, hidden: 0, cut: 0, unlettered: 0 })));
  });

  test('works by keyboard, in light and dark', async () => {
    const page = await visit(fileOf(many(8)), { colorScheme: 'dark' });
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(15, 18, 24)');
    await press('Tab', 'Enter');
    expect(await background()).toBe('rgb(246, 247, 249)');
    await press('j', 'j', 'j', 'k');
    expect(await focused(page)).toBe(card(1));
    await press('/');
    await page.keyboard.type('lost part6.js');
    expect(await page.locator('.finding:visible').count()).toBe(1);
    await press('Tab', 'Enter', 'Tab', 'Tab', 'Tab', 'Enter');
    expect(await page.evaluate(() => String(getSelection()))).toBe(`${fingerprint(6)} why this is acceptable`);
  });
});

describe('from a server', () => {
  test('hostile text stays text, when loaded and when updated, and fits a telephone', async () => {
    const text = `${HOSTILE}${'x'.repeat(200)}\u202e`;
    const hostile = check([...race({ text, file: text }), { type: 'gap', reason: 'copy', count: 1, sql: text }]);
    const histories = { [text]: check('wx1'), other: hostile };
    const { url } = await served(histories);
    const page = await visit(url, { viewport: { width: 340, height: 700 } });
    const expectText = async () => {
      await page.locator('.statement').first().waitFor();
      expect(await page.locator('img, body script').count()).toBe(1);
      const shown = await texts(page, '.statement code, .statement .site, .reasons li, thead .note, .gap code');
      expect(shown.filter((each) => each.includes(HOSTILE))).toHaveLength(13);
      expect(await page.content()).not.toContain('\u202e');
      expect(await overflows(page)).toBe(false);
    };
    histories[text] = hostile;
    await expectText();
    await page.getByRole('link', { name: 'onerror' }).click();
    await page.waitForURL(/history=/);
    await expectText();
    await page.goto(`${url}?history=${encodeURIComponent(`${HOSTILE}?`)}`);
    expect(await texts(page, 'img, .empty')).toEqual([expect.stringContaining(HOSTILE)]);
  });

  test('an update keeps focus, scroll, the filter and what is open', async () => {
    const histories = { shop: many(8) };
    const page = await visit((await served(histories)).url);
    await page.getByRole('searchbox').fill('lost');
    await page.locator(`#${card(0)} summary`).click();
    await page.locator(`#${card(5)} summary`).click();
    await page.locator(`#${card(5)} button`).focus();
    const before = await top(page, card(5));

    const moved = histories.shop.findings.toReversed().map((finding) => ({ ...finding, count: 9 }));
    histories.shop = { ...histories.shop, findings: [...many(2, 100).findings, ...moved.slice(1)] };
    await page.getByRole('heading', { name: '9 alerts' }).waitFor();
    expect(await page.locator('.finding[open]').evaluateAll((open) => open.map(({ id }) => id))).toEqual(
      [100, 101, 5, 2, 1].map(card),
    );
    expect(await texts(page, `#${card(5)} .detail`)).toEqual(['affecting 9 transactions: breaks serializability']);
    expect(await texts(page, `#${card(5)} :focus`)).toEqual(['Copy']);
    expect(Math.abs((await top(page, card(5))) - before)).toBeLessThan(2);
    expect(await page.getByRole('searchbox').inputValue()).toBe('lost');
  });

  test('says when the connection is lost, and carries on when it is back', async () => {
    const server = await served({});
    const page = await visit(server.url);
    await page.locator('#connection.live').waitFor();
    server.close();
    await page.getByText('Connection lost; retrying.').waitFor();
    await served({ shop: lostUpdate() }, { port: Number(new URL(server.url).port) });
    await page.getByRole('heading', { name: 'Lost update' }).waitFor();
    expect(await texts(page, '#connection')).toEqual(['Live']);
  });

  test('an alert’s link lands on its finding, through the token form and far down the list', async () => {
    const { url } = await served({ first: check('wx1'), shop: many(60) }, { token: 'sesame' });
    const link = `${url}?history=shop#${card(40)}`;
    const page = await visit(link);
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await page.getByText('That is not the token.').waitFor();
    await page.getByLabel('Token').fill('sesame');
    await page.keyboard.press('Enter');
    await page.locator(`#${card(40)} .cycle`).waitFor();
    expect([page.url(), await focused(page)]).toEqual([link, card(40)]);
    expect(await top(page, card(40))).toSatisfy((y: number) => y > 40 && y < 120);

    await page.getByRole('link', { name: 'first' }).click();
    await page.getByRole('heading', { name: 'No alert' }).waitFor();
  });

  test('a link to a finding that is not there says so, and lands when it comes', async () => {
    const histories = { shop: many(1) };
    const { url } = await served(histories, { token: 'sesame' });
    const page = await visit(`${url}?token=sesame#${card(29)}`);
    await page.getByText('is not in this report').waitFor();
    histories.shop = many(30);
    await page.locator(`#${card(29)} .cycle`).waitFor();
    expect([page.url(), await focused(page)]).toEqual([`${url}#${card(29)}`, card(29)]);
    expect(await top(page, card(29))).toSatisfy((y: number) => y > 40 && y < 120);
    expect(await page.locator('#missing').isVisible()).toBe(false);
  });
});
