import { describe, expect, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { reportMonitored } from '../../src/link/monitor-mode';
import { decodeMessage } from '../../src/recording';
import { loadKeyring } from '../../src/secure';
import { monitored } from '../service/web/support';
import { HOUSE, keyringFile, LIGHT, PASSWORD } from '../secure/keyrings';
import { bytes } from '../support/bytes';
import { opened, simulated } from '../support/simulated';
import { addressBook, message } from './support';

async function listening(options) {
  const messages = [];
  const { connection } = await opened({ ...options, handlers: { cemi: (each) => messages.push(each) } });
  const heard = async (count: number) => {
    await vi.waitFor(() => expect(messages).toHaveLength(count), 20_000);
    return messages.map((each) => decodeMessage(each, { addressBook }));
  };
  return { connection, messages, heard };
}

describe('raw cEMI', () => {
  test('goes out as given, and both sides hear it', async () => {
    const { spec } = await simulated({ house: false });
    const [one, other] = [await listening(spec), await listening(spec)];
    const wildcard = vi.fn();
    one.connection.on('*', wildcard);
    const request = bytes('1100b8c0 0000 0a03 01 0081');
    const sent = one.connection.sendCemi(request);
    request.fill(0);
    expect(await sent).toBe('confirmed');
    await one.connection.sendCemi(bytes('1100b0e0 1163 0000 01 0100'));
    const source = one.connection.individualAddress;
    expect(await other.heard(2)).toMatchObject([
      { source, priority: 'urgent', value: true, local: false },
      { source: '1.1.99', service: 'IndividualAddress_Read' },
    ]);
    expect(one.messages[1].cemi).toEqual(bytes('2e00b0e0 1163 0000 01 0100'));
    expect(one.messages[0].cemi[3]).toBe(0xc0);
    expect(wildcard.mock.calls.map(([name]) => name)).not.toContain('cemi');
  });

  test('anything but a whole L_Data.req is refused, and nothing is sent', async () => {
    const { spec, bus } = await simulated({ house: false });
    const { connection } = await opened(spec);
    const refusals = [
      connection.sendCemi('1100' as never),
      connection.sendCemi(bytes('2900bce011050a03010081')),
      connection.sendCemi(bytes('1100bce011050a03020081')),
      connection.sendCemi(bytes('1100bce011050a03010081'), { latest: true } as never),
    ];
    expect(await Promise.all(refusals.map((refusal) => refusal.catch(({ code }) => code)))).toEqual([
      'INVALID_ARGUMENT',
      'INVALID_ARGUMENT',
      'MALFORMED_FRAME',
      'INVALID_OPTION',
    ]);
    await connection.write('1/2/4', true);
    expect(bus).toHaveLength(1);
  });
});

describe('a bus monitor', () => {
  test.each(['udp', 'tcp'])(
    'over %s sees the wire, sends nothing, and comes back as one',
    async (protocol) => {
      const { simulator, spec, bus } = await simulated({ house: false, busMonitor: true });
      const { connection, heard } = await listening({ ...spec, protocol, busMonitor: true });
      const telegram = vi.fn();
      connection.on('telegram', telegram);
      await expect(connection.write('1/2/3', true)).rejects.toMatchObject({ code: 'READ_ONLY' });
      await expect(connection.read('1/2/3')).rejects.toMatchObject({ code: 'READ_ONLY' });
      expect(bus).toEqual([]);
      simulator.hangUp();
      await vi.waitFor(() => expect(connection.stats.reconnects).toBe(1), 20_000);
      simulator.write('1/2/3', true, '1.001');
      expect(await heard(2)).toMatchObject([
        { value: true, raw: bytes('bc11640a03e100815f') },
        { service: 'ACK' },
      ]);
      expect(telegram).toHaveBeenCalledTimes(1);
    },
  );

  test('decrypts with a keyring, and keeps the bytes of the wire', async () => {
    const secure = { keyring: await loadKeyring(keyringFile(HOUSE), PASSWORD) };
    const { simulator, spec } = await simulated({ house: false, busMonitor: true, secure });
    const { heard } = await listening({ ...spec, secure, busMonitor: true });
    simulator.write(LIGHT, true, '1.001');
    const [frame, acknowledgement] = await heard(2);
    expect(frame).toMatchObject({ service: 'GroupValue_Write', secured: true, data: bytes('01'), size: 22 });
    expect(frame.raw.toString('hex', 6, 8)).toBe('03f1');
    expect(acknowledgement.service).toBe('ACK');
  });

  test('says so when the gateway offers none', async () => {
    const { spec } = await simulated({ house: false });
    const error = vi.fn();
    const connection = new Connection({ ...spec, busMonitor: true, loglevel: 'silent', handlers: { error } });
    await vi.waitFor(() => expect(error).toHaveBeenCalled(), 20_000).finally(() => connection.close());
    expect(error.mock.calls[0][1].message).toContain('offers no bus monitor (E_TUNNELING_LAYER)');
  });

  test('cannot be had by routing', () => {
    for (const more of [{}, { forceTunneling: true }])
      expect(() => new Connection({ busMonitor: true, manualConnect: true, ...more })).toThrow(/bus monitor/);
  });

  test.each([
    ['2b00 bc11050a03e100813e', 'indication monitored'],
    ['2b03030140 bc11050a03e100813e', 'monitored'],
    ['2b00 bc11050a03e100803e', 'monitored'],
    ['2b09 03', 'malformed'],
    ['2900bce011050a03010081', 'problem unexpected'],
  ])('passes on %s as: %s', (cemi, expected) => {
    const told = [];
    reportMonitored(bytes(cemi), {
      indication: () => told.push('indication'),
      notice: (notice: any) => told.push(notice.reason ?? notice.kind),
      lost: () => {},
    });
    expect(told.join(' ')).toBe(expected);
  });

  test('feeds a page that cannot send', async () => {
    const { simulator, spec } = await simulated({ house: false, busMonitor: true });
    const { ask } = await monitored({}, { ...spec, busMonitor: true });
    simulator.writeRaw('9/0/0', bytes('01'));
    const update = async () => (await ask('/api/updates')).json;
    await expect.poll(update, { timeout: 20_000 }).toMatchObject({
      link: { mode: 'bus monitor' },
      rows: [{ address: '9/0/0' }, { kind: 'ACK', raw: 'cc' }],
      snapshot: { readOnly: true },
    });
    expect((await ask('/api/read', { address: '9/0/0' })).json.message).toBe('a bus monitor cannot send');
  });
});

describe('replay', () => {
  async function stage(options = {}) {
    const { simulator, spec } = await simulated({ house: false, ...options });
    const seen = [];
    simulator.on('telegram', ({ source, service, data }) =>
      seen.push(`${source} ${service} ${data.toString('hex')}`),
    );
    return { simulator, spec, seen };
  }

  test('plays each group telegram once, and leaves reads to the recorded responses', async () => {
    const { simulator, seen } = await stage({ addressBook });
    const played = await simulator.replay([
      message('2b00 bc11050a03e100813e'),
      message('2b00 0c'),
      message('2b00 9c11050a03e100811e'),
      message('2e00bde011050a03010080'),
      message('1100b0e011fa00000300c01105'),
      message('1100b06011fa1105014780'),
      message('2e00bce011fa1100010000'),
      message(`29003ce01107110010 03f110${'ab'.repeat(14)}`, 0, '00400c1a'),
    ]);
    expect([played, ...seen]).toEqual([
      3,
      '1.1.5 GroupValue_Write 01',
      '1.1.250 GroupValue_Read 00',
      '1.1.7 GroupValue_Response 0c1a',
    ]);
    expect([simulator.get('1/2/3'), simulator.get('2/1/0')]).toEqual([true, 21]);
  });

  test('keeps the pauses at its speed, also after the clock went back, until it is stopped', async ({
    onTestFinished,
  }) => {
    const { simulator, seen } = await stage();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const messages = [0, 60_000, -5000, 55_000, 9e9].map((time) => message('2900bce011050a03010081', time));
    const stop = new AbortController();
    const ended = simulator.replay(messages, { speed: 60, signal: stop.signal }).catch(({ code }) => code);
    const counts = [];
    for (const step of [990, 20, 980, 20]) {
      await vi.advanceTimersByTimeAsync(step);
      counts.push(seen.length);
    }
    expect(counts).toEqual([1, 3, 3, 4]);
    stop.abort();
    expect(await ended).toBe('ABORTED');
  });

  test('ends with the simulator, and refuses a speed of 0', async () => {
    const { simulator } = await stage();
    const messages = [0, 9e6].map((time) => message('2900bce011050a03010081', time));
    await expect(simulator.replay(messages, { speed: 0 })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    const ended = simulator.replay(messages).catch(({ code }) => code);
    await simulator.close();
    expect(await ended).toBe('ABORTED');
  });

  test('without pauses, stays close to a slow client', async () => {
    const { simulator, spec, seen } = await stage();
    const { messages, heard } = await listening(spec);
    let lead = 0;
    simulator.on('telegram', () => (lead = Math.max(lead, seen.length - messages.length)));
    await simulator.replay(Array(600).fill(message('2900bce011050a03010081')), { speed: Infinity });
    await heard(600);
    expect(lead).toBeLessThan(150);
  });
});
