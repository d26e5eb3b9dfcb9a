import { get } from 'node:http';
import { expect, test } from 'vitest';
import { isLoopback } from '../../src/web/access.js';
import { check } from '../engine/notation.js';
import { fingerprint, lostUpdate, many } from '../report/samples.js';
import { served } from './served.js';

const status = async (url: string, options?: RequestInit) => (await fetch(url, options)).status;

/** `fetch` does not let its caller choose the Host header. */
const statusAs = (host: string, url: string, headers = {}) =>
  new Promise((resolve, reject) => {
    get(url, { headers: { host, ...headers } }, (response) => resolve(response.resume().statusCode)).on(
      'error',
      reject,
    );
  });

test('serves each history as a page and as JSON, and the metrics', async () => {
  const histories = { shop: lostUpdate(), 'a b&c': check('wx1') };
  const { url } = await served(histories);
  expect(await (await fetch(`${url}report.json`)).json()).toEqual(histories.shop);
  expect(await (await fetch(`${url}report.json?history=a+b%26c`)).json()).toEqual(histories['a b&c']);
  expect(await (await fetch(`${url}metrics`)).text()).toContain('sample 7');
  const page = await fetch(`${url}?history=`);
  expect(await page.text()).toContain('1 alert breaks serializability');
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none';.*frame-ancestors 'none'$/);
  expect(page.headers.get('content-security-policy')).not.toContain('unsafe');
  const missing = ['?history=other', 'report.json?history=other', 'other', '/', '%'];
  expect(await Promise.all(missing.map((path) => status(url + path)))).toEqual(missing.map(() => 404));
  expect(await status(url, { method: 'POST' })).toBe(405);
});

test('an unchanged page is not sent again', async () => {
  const histories = { shop: lostUpdate() };
  const { url } = await served(histories);
  const headers = { 'if-none-match': (await fetch(url)).headers.get('etag')! };
  expect(await status(url, { headers })).toBe(304);
  histories.shop.transactions++;
  expect(await status(url, { headers })).toBe(200);
});

test('findings far down the list are drawn only when asked for', async () => {
  const { url } = await served({ shop: many(30) });
  const drawn = async (query: string) => (await (await fetch(url + query)).text()).split('class="cycle"').length - 1;
  expect([await drawn(''), await drawn(`?open=${fingerprint(25)}.${fingerprint(29)}`)]).toEqual([20, 22]);
});

test('a report that fails is an error for that request alone', async () => {
  const answers = [() => Promise.reject(new Error('the checker stopped')), async () => new Map()];
  const { url } = await served({}, { reports: () => answers.shift()!() });
  const failed = await fetch(url);
  expect([failed.status, await failed.text()]).toEqual([500, 'the checker stopped\n']);
  expect(await (await fetch(url)).text()).toContain('Waiting for the first trace');
});

test('without a token, only this machine’s names get the findings', async () => {
  const { url } = await served({ shop: lostUpdate() });
  for (const host of ['localhost', 'LOCALHOST:80', '127.0.0.1:9', '[::1]:9'])
    expect(await statusAs(host, url)).toBe(200);
  for (const host of ['site.example', '127.0.0.1.site.example', 'localhost.site.example:80', 'localhost:1@a.example']) {
    expect([await statusAs(host, url), await statusAs(host, `${url}report.json`)]).toEqual([403, 403]);
  }
  expect(await statusAs('collector.example', `${url}metrics`)).toBe(200);
});

test('only loopback addresses count as loopback', () => {
  expect(['127.0.0.1', '127.8.9.1', '::1', '::ffff:127.0.0.1'].filter((each) => !isLoopback(each))).toEqual([]);
  expect(['0.0.0.0', '::', '192.0.2.1', '::ffff:192.0.2.1'].filter(isLoopback)).toEqual([]);
});

test('beyond loopback a token is made, and all but the metrics need it', async () => {
  const { origin, searchParams } = new URL((await served({ shop: lostUpdate() }, { host: '0.0.0.0' })).url);
  const token = searchParams.get('token')!;
  expect(token).toMatch(/^[\w-]{32}$/);
  for (const path of ['/', '/report.json', '/?token=', `/?token=${token}x`, '/report.json?token=x']) {
    const refused = await fetch(origin + path, { headers: { authorization: 'Bearer x', cookie: 'a=b' } });
    expect(refused.status).toBe(401);
    expect(await refused.text()).not.toMatch(/shop|SELECT/);
  }
  expect(await status(`${origin}/metrics`)).toBe(200);
  expect(await status(`${origin}/report.json?token=${token}`)).toBe(200);
  expect(await statusAs('proxy.example', `${origin}/report.json`, { authorization: `Bearer ${token}` })).toBe(200);
});

test('a token that was given is asked for on loopback too, and is traded for a cookie', async () => {
  const { url } = await served({ shop: lostUpdate() }, { token: 'open sesame' });
  expect(url).not.toContain('token');
  expect(await status(url)).toBe(401);
  expect(await status(url, { method: 'POST', body: `token=${'x'.repeat(1 << 20)}` })).toBe(401);
  const { headers } = await fetch(`${url}?history=shop&token=open+sesame`, { redirect: 'manual' });
  expect(headers.get('location')).toBe('./?history=shop');
  expect(headers.get('set-cookie')).toMatch(/^isowatch-\d+=[\w-]{43}; HttpOnly; SameSite=Lax$/);
  expect(await status(url, { headers: { cookie: `a=b; ${headers.get('set-cookie')!.split(';')[0]}` } })).toBe(200);
});

test('a port in use and an empty token are named', async () => {
  const port = Number(new URL((await served({})).url).port);
  await expect(served({}, { port })).rejects.toThrow(`cannot serve on 127.0.0.1 port ${port}: the port is in use`);
  await expect(served({}, { token: '' })).rejects.toThrow('the token must not be empty');
});
