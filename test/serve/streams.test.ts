import { expect, test } from 'vitest';
import { eventually, harmless, HEADER, lines, ownRedis, race, replayed, serving, summary, update } from './serving.js';

const STREAM = 'isowatch:trace:default';
const LOST_UPDATE = ['alert lost-update ×1'];

test('a race between two publishers is found, a resent entry counts once, and the stream is trimmed', async () => {
  const redis = await ownRedis();
  await redis.publish(0, HEADER + lines(update('x', 1)));
  const serve = await serving(['--collector', redis.url]);
  await redis.drained();
  await redis.publish(0, HEADER + lines(update('x', 1)));
  await redis.client.xAdd(STREAM, '*', { data: HEADER + lines(update('x', 2)).trimEnd() });
  await redis.drained();
  await serve.shows({ transactions: 2, dropped: 0, findings: LOST_UPDATE });
  expect((await replayed(serve.store)).findings).toEqual((await serve.report()).findings);
  expect((await serve.stop('SIGTERM')).code).toBe(0);
  expect(await redis.client.exists('isowatch:lease:default')).toBe(0);
});

test('what is oversized, malformed or contradictory is refused and counted, and the rest go on', async () => {
  const redis = await ownRedis();
  const serve = await serving(['--collector', redis.url]);
  await redis.client.sAdd('isowatch:histories', '../escape');
  const twiceWritten = { ...update('x', 1), id: 'other' };
  const likeASeal = { type: 'stored', seal: { cursors: 7 }, ...update('y', 1) };
  const bad = `{"id":\n[]\n${lines({ id: 'a', ops: [{ access: 9 }] }, update('x', 1), twiceWritten)}`;
  await redis.publish(0, HEADER + lines(update('x', 1)) + bad + lines(likeASeal));
  await redis.publish(1, HEADER + ' '.repeat(5 << 20), { records: 10 });
  await redis.publish(2, lines(update('headerless', 1)));
  await redis.client.xAdd(STREAM, '*', { other: 'field' });
  await redis.publish(3, HEADER + lines(update('x', 2)));
  const expected = { transactions: 3, dropped: 17, findings: LOST_UPDATE };
  await serve.shows(expected);
  await serve.measures('isowatch_refused_records_total 17');
  await serve.measures('isowatch_collector_histories 1');
  await serve.says(/refused .* entry \d+-\d+: the line is not valid JSON/);
  expect(summary(await replayed(serve.store))).toEqual(expected);
});

test('entries trimmed unread count as dropped, once, even if their publisher says no more', async () => {
  const redis = await ownRedis();
  await redis.publish(0, HEADER + harmless('gone', 1), { source: 'silent' });
  for (const seq of [0, 1, 2]) await redis.publish(seq, HEADER + harmless(`k${seq}-`, 1));
  await redis.client.xTrim(STREAM, 'MAXLEN', 1);
  const serve = await serving(['--collector', redis.url]);
  await serve.shows({ transactions: 1, dropped: 3 });
  expect((await serve.report()).levels.ser).toBe('inconclusive');
});

test('entries that were stored but not acknowledged are not counted again', async () => {
  const redis = await ownRedis();
  await redis.client.sendCommand(['ACL', 'SETUSER', 'mute', 'on', '>pw', '~*', '+@all', '-xack']);
  await redis.publish(0, HEADER + race('x'));
  await redis.client.xAdd(STREAM, '*', { data: `${HEADER + race('y')}garbage\n` });
  const first = await serving(['--collector', redis.url.replace(/:\w+@/, 'mute:pw@')]);
  await first.says(/cannot read isowatch:trace:default/);
  await first.stop('SIGKILL');
  expect((await redis.client.xPending(STREAM, 'isowatch')).pending).toBe(2);
  const second = await serving(['--collector', redis.url], { store: first.store });
  await redis.drained();
  await second.shows({ transactions: 4, dropped: 1, findings: ['alert lost-update ×2'] });
});

test('kill -9 under load loses nothing: a standby on the same store takes over', async () => {
  const redis = await ownRedis();
  let seq = 0;
  const publish = (text: string) => redis.publish(seq++, HEADER + text);
  await publish(lines(update('x', 1)));
  const first = await serving(['--collector', redis.url]);
  await first.shows({ transactions: 1 });
  const second = await serving(['--collector', redis.url], { store: first.store });
  for (let round = 1; round <= 100; round++) {
    await publish(harmless(`k${round}-`, 50) + race(`r${round}`));
    if (round === 60) first.child.kill('SIGKILL');
  }
  await publish(lines(update('x', 2)));
  await redis.drained();
  const expected = { transactions: 5202, dropped: 0, findings: ['alert lost-update ×101'] };
  await second.shows(expected);
  expect(summary(await replayed(first.store))).toEqual(expected);
});

test('collectors share the histories, and one with its own store takes over from a frozen one', async () => {
  const redis = await ownRedis();
  for (const history of ['a', 'b']) await redis.publish(0, HEADER + race('x'), { history });
  const first = await serving(['--collector', redis.url]);
  for (const history of ['a', 'b']) await first.shows({ transactions: 2 }, history);
  const second = await serving(['--collector', redis.url]);
  for (const each of [first, second]) await each.measures('isowatch_collector_histories 1');

  first.child.kill('SIGSTOP');
  for (const history of ['a', 'b']) {
    await redis.publish(0, HEADER + race('x'), { history });
    await redis.publish(1, HEADER + race('y'), { history });
  }
  for (const history of ['a', 'b']) {
    await second.shows({ transactions: 2, dropped: 0, findings: LOST_UPDATE }, history);
    expect((await second.report(history)).coverage.unobserved).toEqual({ 'outside-window': 1 });
  }
  first.child.kill('SIGCONT');
  await first.says(/lease on history \w ran out/);
});

test('Redis slow, down, and back empty: findings stay, and checking goes on', async () => {
  const redis = await ownRedis();
  await redis.publish(0, HEADER + race('x') + lines(update('y', 1)));
  const serve = await serving(['--collector', redis.url]);
  await serve.shows({ transactions: 3 });
  await redis.client.sendCommand(['CLIENT', 'PAUSE', '50000']);
  await serve.says(/does not answer/);
  await redis.stop();
  await serve.measures('isowatch_collector_redis_up 0');
  await serve.shows({ findings: LOST_UPDATE });

  const { port, password } = new URL(redis.url);
  const back = await ownRedis({ password, port: Number(port) });
  await back.publish(1, HEADER + lines(update('y', 2)));
  await serve.shows({ transactions: 4, dropped: 0, findings: ['alert lost-update ×2'] });
  await serve.measures('isowatch_collector_redis_up 1');
  expect((await serve.stop('SIGTERM')).stderr).not.toContain(password);
});

test('a Redis that is out of memory can still be emptied', async () => {
  const redis = await ownRedis();
  await redis.publish(0, HEADER + race('x'));
  await redis.client.configSet('maxmemory', '1');
  const serve = await serving(['--collector', redis.url]);
  await serve.shows({ transactions: 2 });
  await redis.drained();
});

test('--history leaves the other histories alone', async () => {
  const redis = await ownRedis();
  for (const history of ['a', 'b']) await redis.publish(0, HEADER + race('x'), { history });
  const serve = await serving(['--collector', redis.url, '--history', 'b']);
  await serve.shows({ transactions: 2 }, 'b');
  await eventually(async () => expect(await redis.client.keys('isowatch:lease:*')).toEqual(['isowatch:lease:b']));
});
