import { expect, test } from 'vitest';
import type { Finding } from '../../src/findings/finding.js';
import { LEVELS } from '../../src/levels/levels.js';
import { type CollectorHealth, createCollectorRegistry } from '../../src/metrics/collector-metrics.js';
import { createRegistry, type Reading } from '../../src/metrics/metrics.js';

const finding = (fingerprint: string, count: number, more: Partial<Finding> = {}, id = 't1'): Finding => ({
  kind: 'lost-update',
  scope: 'transaction',
  status: 'alert',
  violates: ['psi', 'si', 'ser'],
  allowedBy: ['rc', 'ra', 'cc', 'pc'],
  boundary: 'pc-si',
  count,
  fingerprint,
  fix: '',
  example: { transactions: [{ id, label: 'T1', name: 'checkout', statements: [{ text: 'SELECT n' }] }], edges: [] },
  ...more,
});

const reading = (...findings: Finding[]): Reading => ({
  lagSeconds: 0,
  checking: true,
  report: {
    level: 'si',
    levels: Object.fromEntries(LEVELS.map((level) => [level, 'holds'])) as Reading['report']['levels'],
    transactions: 7,
    aborted: 0,
    findings,
    coverage: { statements: 9, unobserved: {}, gaps: [], droppedRecords: 0 },
    inconclusive: [],
  },
});

function collector() {
  const readings = new Map<string, Reading>();
  const health: CollectorHealth = { storeBytes: 12, storeWritable: true, refusedRecords: 3 };
  const registry = createCollectorRegistry({
    level: 'si',
    publicUrl: () => 'https://staging.example/isowatch/?token=hush',
    read: async () => readings,
    health: () => health,
  });
  const scrape = async (prefix = '') =>
    (await registry.metrics()).split('\n').filter((line) => /^\w/.test(line) && line.startsWith(prefix));
  return { readings, health, scrape };
}

test('histories are counted apart, and one that leaves takes its series along', async () => {
  const { readings, scrape } = collector();
  readings.set('shop', reading(finding('aa', 2))).set('bank', reading());
  await scrape();
  expect(await scrape()).toEqual(
    expect.arrayContaining([
      'isowatch_violations_total{history="shop",level="si",kind="lost-update"} 2',
      'isowatch_violations_total{history="bank",level="si",kind="lost-update"} 0',
      'isowatch_collector_histories 2',
    ]),
  );
  readings.delete('shop');
  expect((await scrape()).filter((line) => line.includes('shop'))).toEqual([]);
  readings.set('shop', reading(finding('aa', 1)));
  expect(await scrape()).toContain('isowatch_violations_total{history="shop",level="si",kind="lost-update"} 1');
});

test('the collector reports its health, and Redis only if it has one', async () => {
  const { health, scrape } = collector();
  expect(await scrape('isowatch_')).toEqual([
    'isowatch_collector_histories 0',
    'isowatch_store_bytes 12',
    'isowatch_store_writable 1',
    'isowatch_refused_records_total 3',
  ]);
  health.redisUp = false;
  expect(await scrape()).toEqual(
    expect.arrayContaining(['isowatch_collector_redis_up 0', 'isowatch_refused_records_total 3']),
  );
});

test('only a finding that breaks the level has a series, with a link, no token and no application text', async () => {
  const { readings, scrape } = collector();
  const others = [finding('bb', 1, { status: 'ignored' }), finding('cc', 1, { violates: ['ser'] })];
  readings.set('a "b"\n&#', reading(finding('aa', 2), ...others));
  expect((await scrape('isowatch_finding')).map((line) => line.replace(/witness="\w{8}",/, ''))).toEqual([
    'isowatch_finding_occurrences{history="a \\"b\\"\\n&#",level="si",kind="lost-update",fingerprint="aa",' +
      'url="https://staging.example/isowatch/?history=a+%22b%22%0A%26%23#finding-aa"} 2',
  ]);
  expect((await scrape()).join()).not.toMatch(/checkout|SELECT|hush/);
});

test('of many findings, the hundred that occurred last have a series', async () => {
  const { readings, scrape } = collector();
  const findings = Array.from({ length: 500 }, (_, index) => finding(`f${index}`, 1));
  readings.set('shop', reading(...findings));
  expect((await scrape('isowatch_finding')).join()).not.toContain('"f499"');
  findings[499]!.count++;
  await scrape();
  const series = await scrape('isowatch_finding');
  expect(series).toHaveLength(100);
  expect(series.join()).toContain('"f499"');
});

test('after a restart, a restored finding keeps its series and one found afresh gets another', async () => {
  const series = (id: string) =>
    createRegistry(
      'si',
      async () => reading(finding('aa', 1, {}, id)),
      () => 'http://127.0.0.1:9464',
    ).getSingleMetricAsString('isowatch_finding_occurrences');
  expect(await series('t1')).toContain('url="http://127.0.0.1:9464/#finding-aa"} 1');
  expect(await series('t1')).toBe(await series('t1'));
  expect(await series('t2')).not.toBe(await series('t1'));
});
