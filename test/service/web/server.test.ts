import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AddressBook } from '../../../src/ets';
import { startMonitor } from './start-monitor';
import { MOST_BODY_BYTES } from '../../../src/service/http/messages';
import { USUAL_WAIT } from '../../../src/building/control';
import { monitored, until } from './support';

const ON = { address: '1/0/1', dpt: '1.001', text: 'on' };

describe('access', () => {
  test('serves the page under a strict policy, and no other file', async () => {
    const { ask } = await monitored();
    const page = await ask('/');
    const policy = page.headers['content-security-policy'];
    expect(policy).toMatch(/default-src 'none'.*script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|data:/);
    const files = [...page.text.matchAll(/(?:src|href)="(.*?)"/g)].map(([, file]) => file);
    expect(files).toContain('uplot/uPlot.iife.min.js');
    for (const file of files) expect((await ask(`/${file}`)).status, file).toBe(200);
    for (const path of ['/../index.js', '/%2e%2e/index.js', '//', '/%', '/constructor'])
      expect((await ask(path)).status, path).toBe(404);
  });

  test('refuses a foreign Host or Origin', async () => {
    const { ask, url, written } = await monitored();
    const { host, port } = new URL(url);
    for (const headers of [
      { host: `other.example:${port}` },
      { host: `other.example:${port}`, origin: `http://other.example:${port}` },
      { host: 'localhost.other.example' },
      { host: '127.0.0.1.other.example' },
      { host: `other.example@${host}` },
      { host: '192.0.2.1' },
      { origin: 'http://other.example' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
    ]) {
      const answers = [
        await ask('/api/write', ON, headers),
        await ask('/api/updates', undefined, headers),
        await ask('/', undefined, headers),
      ];
      expect(
        answers.map(({ status }) => status),
        JSON.stringify(headers),
      ).toEqual([403, 403, 403]);
    }
    expect((await ask('/api/updates', undefined, { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect((await ask('/api/write', ON, { 'content-type': 'text/plain' })).status).toBe(415);
    expect((await ask('/api/write?address=1/0/1&dpt=1&text=on')).status).toBe(405);
    expect(written()).toEqual([]);
    const tunnelled = { host: 'localhost:9000', origin: 'http://localhost:9000' };
    expect((await ask('/api/write', ON, tunnelled)).status).toBe(200);
  });

  test('tells and sends nothing without the token', async () => {
    const { ask, written } = await monitored({ token: 'open-sesame', names: ['House.example'] });
    for (const headers of [{}, { authorization: 'Bearer open' }, { authorization: 'open-sesame' }]) {
      for (const path of ['updates', 'types', 'load', 'address?address=1/0/1', 'series?address=1/0/1'])
        expect((await ask(`/api/${path}`, undefined, headers)).status).toBe(401);
      expect((await ask('/api/write', ON, headers)).status).toBe(401);
    }
    expect(written()).toEqual([]);
    const proxied = {
      authorization: 'Bearer open-sesame',
      host: 'house.example',
      origin: 'https://house.example',
    };
    expect((await ask('/api/write', ON, proxied)).status).toBe(200);
  });

  test('sends neither writes nor reads when read-only', async () => {
    const { ask, written } = await monitored({ readOnly: true });
    expect(await ask('/api/write', ON)).toMatchObject({ status: 403, json: { code: 'READ_ONLY' } });
    expect(await ask('/api/read', { address: '1/1/1' })).toMatchObject({ status: 403 });
    expect(written()).toEqual([]);
  });

  test('goes by no name of another machine without a token', async () => {
    await expect(monitored({ names: ['house.example'] })).rejects.toThrow(/need a token/);
  });

  test('names a port that is taken, and leaves no listener behind', async () => {
    const { connection, url } = await monitored();
    const options = {
      host: '127.0.0.1',
      port: Number(new URL(url).port),
      names: [],
      token: undefined,
      readOnly: false,
    };
    await expect(startMonitor(connection, options)).rejects.toThrow(/port is in use/);
    expect(connection.listenerCount('telegram')).toBe(1);
  });
});

describe('sending', () => {
  test('writes values and bytes, and reads', async () => {
    const { ask, written } = await monitored();
    const setPoint = { address: 'Living room set point', dpt: '9.001', text: '21,0 °C' };
    expect((await ask('/api/write', setPoint)).json).toEqual({ result: 'confirmed', value: '21 °C' });
    await ask('/api/write', { address: '9/0/0', hex: '0C 1a', short: false });
    expect(written()).toEqual(['2/0/1 0c1a', '9/0/0 0c1a']);
    await ask('/api/write', { address: '1/0/1', hex: '01', short: true });
    expect((await ask('/api/read', { address: '1/1/1' })).json).toEqual({ source: '1.1.1', value: 'On' });
  });

  test('refuses a bad request and sends nothing', async () => {
    const { ask, written } = await monitored();
    for (const [body, message] of [
      ['{', /JSON/],
      ['null', /object/],
      [{ ...ON, address: '32/0/0' }, /main group/],
      [{ ...ON, address: 'Attic' }, /no group address is named/],
      [{ ...ON, text: 'perhaps' }, /expected/],
      [{ ...ON, text: true }, /text must be a string/],
      [{ ...ON, dpt: '999' }, /Unknown datapoint type/],
      [{ ...ON, dpt: '5.001', text: '101' }, /outside the range/],
      [{ ...ON, dpt: '5.001', text: '' }, /expected/],
      [{ ...ON, dpt: '16.000', text: 'more than fourteen' }, /14/],
      [{ ...ON, value: 1 }, /no field 'value'/],
      [{ ...ON, at: 'now' }, /at must be/],
      [{ ...ON, hex: '01', short: true }, /or hex/],
      [{ address: '1/0/1', hex: '01' }, /short/],
      [{ address: '1/0/1', hex: '1 2', short: false }, /two hex digits/],
      [{ address: '1/0/1', hex: '40', short: true }, /six bits/],
      [{ address: '1/0/1', hex: '00'.repeat(300), short: false }, /bytes/],
    ] as const) {
      const { status, json } = await ask('/api/write', body);
      expect([status, json.message]).toEqual([400, expect.stringMatching(message)]);
    }
    expect((await ask('/api/write', { ...ON, text: ' '.repeat(MOST_BODY_BYTES) })).status).toBe(413);
    expect(written()).toEqual([]);
  });

  test('says why the bus did not take a write', async () => {
    const { ask, simulator } = await monitored();
    simulator.setFaults({ confirmation: 'negative' });
    expect(await ask('/api/write', ON)).toMatchObject({ status: 502, json: { code: 'NOT_CONFIRMED' } });
  });

  test('keeps nothing for a gateway that is away, nor a click that comes late', async () => {
    const { ask, connection, written } = await monitored({}, { manualConnect: true });
    expect((await ask('/api/write', ON)).json.code).toBe('GATEWAY_AWAY');
    expect((await ask('/api/read', { address: '1/1/1' })).json.code).toBe('GATEWAY_AWAY');
    connection.Connect();
    await until(() => connection.state).toBe('idle');
    expect((await ask('/api/write', { ...ON, at: Date.now() - USUAL_WAIT - 1 })).json.code).toBe('TOO_LATE');
    await connection.write('1/0/2', true);
    expect(written()).toEqual(['1/0/2 01']);
  });

  test('sends none of the writes under way after the tunnel is lost', async () => {
    const { ask, connection, simulator, written } = await monitored();
    simulator.reboot();
    const answers = await Promise.all(Array.from({ length: 10 }, () => ask('/api/write', ON)));
    expect(new Set(answers.map(({ json }) => json.code))).toEqual(
      new Set(['DELIVERY_UNKNOWN', 'GATEWAY_AWAY']),
    );
    await connection.write('1/0/2', true);
    expect(written()).toEqual(['1/0/2 01']);
  });

  test('takes back a write that waits in the queue of the connection when the tunnel is lost', async () => {
    const { ask, connection, simulator, written } = await monitored({}, { minimumDelay: 60_000 });
    await connection.write('1/0/2', true);
    const answer = ask('/api/write', ON);
    await until(() => connection.stats.queued).toBe(1);
    simulator.hangUp();
    expect((await answer).json.code).toBe('GATEWAY_AWAY');
    expect([connection.stats.queued, written()]).toEqual([0, ['1/0/2 01']]);
  });
});

test('a browser that reads nothing holds up neither the link nor other pages', async () => {
  // More than the sockets can buffer.
  const addressBook = new AddressBook([{ address: '9/0/0', name: 'x'.repeat(16e6) }]);
  const { ask, url } = await monitored({}, { addressBook });
  const { hostname, port, host } = new URL(url);
  const stalled = connect(Number(port), hostname);
  onTestFinished(() => void stalled.destroy());
  stalled.write(`GET /api/updates HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
  await once(stalled, 'readable');
  expect((await ask('/api/write', ON)).json.result).toBe('confirmed');
});

test('closes a connection that piles up requests', async () => {
  const { url } = await monitored();
  const { hostname, port, host } = new URL(url);
  const socket = connect(Number(port), hostname).on('error', () => {});
  let text = '';
  socket.on('data', (chunk) => (text += chunk));
  socket.write(`GET /api/updates HTTP/1.1\r\nHost: ${host}\r\n\r\n`.repeat(50));
  await new Promise((closed) => socket.on('close', closed));
  expect(text.split('200 OK').length - 1).toBeLessThan(50);
});
