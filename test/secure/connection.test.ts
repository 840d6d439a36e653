import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/connection/connect';
import { discover } from '../../src/connection/discover';
import { loadKeyring } from '../../src/secure';
import { createSecurity } from '../../src/secure/security';
import { startSimulator } from '../../src/simulator';
import { deliveryTests } from '../link/delivery-suite';
import { codeBlocks } from '../support/docs';
import { recordingLogger } from '../support/logger';
import { runCli, runProgram, scratch, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import {
  backbone,
  BACKBONE_KEY,
  DATA_ONLY,
  DEVICE_CODE,
  GROUPS,
  HEAT,
  HOUSE,
  keyringFile,
  LIGHT,
  LIGHT_KEY,
  PASSWORD,
  tunnel,
} from './keyrings';

const PATIENCE = { timeout: 20_000, interval: 10 };
const load = async (elements) => ({ keyring: await loadKeyring(keyringFile(elements), PASSWORD) });
const refusal = (options) =>
  connect({ logger: recordingLogger(), timeout: 25_000, ...options }).then(
    (connection) => connection.close(),
    (error) => error,
  );

let secure;
let dataOnly;
beforeAll(async () => {
  [secure, dataOnly] = await Promise.all([load(HOUSE), load(DATA_ONLY)]);
});

/** A TCP relay to the simulator that keeps what passes. UDP gets no answer on its port. */
async function relay(simulator) {
  const passed = [];
  const server = createServer((near) => {
    const far = connectTcp(simulator.port, simulator.host);
    for (const socket of [near, far]) {
      socket.on('data', (chunk) => passed.push(chunk));
      socket.on('error', () => {}).on('close', () => [near, far].forEach((end) => end.end()));
    }
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { passed, spec: { ipAddr: '127.0.0.1', ipPort: server.address().port } };
}

deliveryTests('a secure tunnel, with Data Secure', async () => {
  const both = {
    userId: 2,
    userPassword: 'user',
    deviceAuthentication: 'device',
    groupKeys: { '20/1/1': LIGHT_KEY, '20/1/2': LIGHT_KEY },
    senders: ['1.0.1', '1.1.100'],
  };
  const { simulator, spec } = await simulated({ secure: both, tunnels: 1 });
  return { simulator, options: { ...spec, secure: both } };
});

describe('a secure tunnel', () => {
  test('writes and reads, and shows neither values on the wire nor secrets anywhere', async () => {
    const { simulator, bus } = await simulated({ secure });
    const { spec, passed } = await relay(simulator);
    const given = { keyring: keyringFile(), password: PASSWORD };
    const { connection, log } = await opened({ ...spec, secure: given, loglevel: 'trace' });
    expect(await connection.write(LIGHT, true, '1.001')).toBe('confirmed');
    await connection.write('20/0/0', 'in the clear', '16.000');
    expect(await connection.readTelegram(HEAT)).toMatchObject({ source: '1.1.9', secured: true });
    expect(await connection.readTelegram('1/1/1')).toMatchObject({ data: Buffer.of(1), secured: false });
    expect(bus[0]).toMatchObject({ source: '1.1.1', value: true, secured: true });
    expect(Buffer.concat(passed).includes('in the clear')).toBe(false);

    const errors = await Promise.all([
      refusal({ ...spec, secure: { ...given, password: `${PASSWORD}!` } }),
      refusal({ ...spec, secure: { ...secure, userId: 2, userPassword: 'tunnel-secret-0' } }),
      refusal({ ...spec, secure: PASSWORD }),
      startSimulator({ secure: PASSWORD }).catch((error) => error),
    ]);
    expect(errors.map(({ code }) => code)).toEqual([
      'WRONG_PASSWORD',
      'AUTHENTICATION_FAILED',
      'INVALID_OPTION',
      'INVALID_OPTION',
    ]);
    const everything = { depth: null, showHidden: true, getters: true, maxArrayLength: null };
    const shown = inspect([connection, simulator, errors, log], everything);
    const keys = [BACKBONE_KEY, LIGHT_KEY].flatMap((key) => [
      key.toString('hex', 0, 6),
      key.toString('base64', 0, 6),
      key.subarray(0, 6).join(','),
    ]);
    for (const secret of ['Schlüssel', 'tunnel-secret', DEVICE_CODE, ...keys]) {
      expect(shown.replace(/\s/g, '')).not.toContain(secret);
    }
  });

  test('takes the next tunnel when one is taken, linked ones first, and says when none is left', async () => {
    const { simulator, spec } = await simulated({ secure });
    const clients = [];
    for (let n = 0; n < 3; n++) clients.push((await opened({ ...spec, secure })).connection);
    expect(clients.map((client) => client.individualAddress)).toEqual(['1.1.1', '1.1.2', '1.1.3']);
    const handlers = { error: (_text, error) => stop.abort(error) };
    const stop = new AbortController();
    expect((await refusal({ ...spec, secure, handlers, signal: stop.signal })).cause.code).toBe(
      'NO_FREE_TUNNEL',
    );

    await expect(clients[2].write(LIGHT, true, '1.001')).rejects.toMatchObject({
      code: 'NO_CREDENTIALS',
      message: expect.stringMatching(/does not list 1.1.3 as a sender.*send as 1.1.1 or 1.1.2/),
    });
    await clients[2].close();
    const vouched = await opened({ ...spec, secure: { ...secure, senders: ['1.1.3'] } });
    await vouched.connection.write(LIGHT, true, '1.001');
    await expect.poll(() => clients[0].stats.droppedBy, PATIENCE).toEqual({ unknownSender: 1 });
    expect(simulator.get(LIGHT)).toBe(false);
    await clients[1].write(LIGHT, true, '1.001');
    expect(simulator.get(LIGHT)).toBe(true);
  });

  test('on reconnecting, derives no key again and waits for a tunnel that the devices know', async () => {
    const linked = await load([
      tunnel('1.1.1', '1.1.0', 2, { 2049: '' }),
      tunnel('1.1.2', '1.1.0', 3),
      GROUPS,
    ]);
    const { simulator } = await simulated({ secure: linked });
    let derivations = 0;
    const hook = createHook({
      init: (_id, type) => (derivations += Number(type === 'PBKDF2REQUEST')),
    }).enable();
    onTestFinished(() => void hook.disable());
    const { open } = createSecurity(linked, { host: simulator.host, port: simulator.port, mode: 'tunnel' });
    const attempt = () => open({ indication() {}, notice() {}, lost() {} }, new AbortController().signal);
    const stale = await attempt();
    await expect(attempt()).rejects.toMatchObject({ code: 'NO_FREE_TUNNEL' });
    await stale.close();
    const next = await attempt();
    await next.close();
    expect([next.address, derivations]).toEqual([0x1101, 2]);
  });

  test('on reconnecting, takes its own tunnel again and leaves the linked one to its program', async () => {
    const { simulator } = await simulated({ secure });
    const plan = { host: simulator.host, port: simulator.port, mode: 'tunnel' };
    const programs = [0, 1, 2].map(() => createSecurity(secure, plan));
    const listener = { indication() {}, notice() {}, lost() {} };
    for (const order of [
      [0, 1, 2],
      [2, 1, 0],
    ]) {
      const links = [];
      for (const index of order)
        links[index] = await programs[index].open(listener, new AbortController().signal);
      await Promise.all(links.map((link) => link.close()));
      expect(links.map(({ address }) => address)).toEqual([0x1101, 0x1102, 0x1103]);
    }
  });

  test('moves a device for a program that sets physAddr', async () => {
    const { simulator, spec } = await simulated({ secure });
    const { connection } = await opened({ ...spec, secure, physAddr: '15.15.15' });
    await connection.write(LIGHT, true, '1.001');
    expect(simulator.get(LIGHT)).toBe(true);
  });

  test('is picked by its address', async () => {
    const { spec } = await simulated({ secure });
    const { connection } = await opened({ ...spec, secure, tunnelAddress: '1.1.3' });
    expect(connection.individualAddress).toBe('1.1.3');
    expect((await refusal({ ...spec, secure, tunnelAddress: '1.1.4' })).code).toBe('NO_CREDENTIALS');
  });

  test('is found among several gateways, also when the gateway does not describe itself', async () => {
    const two = await load([tunnel('1.1.1', '1.1.0', 2), tunnel('2.1.1', '2.1.0', 3, {}, 'second')]);
    const { simulator, spec } = await simulated({ secure: two, address: '2.1.0' });
    for (const target of [spec, (await relay(simulator)).spec]) {
      const { connection } = await opened({ ...target, secure: two });
      expect(connection.individualAddress).toBe('2.1.1');
      await connection.close();
    }
    expect(await refusal({ ...spec, secure })).toMatchObject({
      code: 'NO_CREDENTIALS',
      message: expect.stringMatching(/says it is 2.1.0.*tunnels are on 1.1.0/),
    });
  });

  test('by hand, checks the gateway unless that is waived', async () => {
    const { spec } = await simulated({ secure });
    const user = { userId: 3, userPassword: 'tunnel-secret-3' };
    const code = async (deviceAuthentication) =>
      (await refusal({ ...spec, secure: { ...user, deviceAuthentication } }))?.code;
    expect([await code(undefined), await code('other'), await code(DEVICE_CODE), await code(false)]).toEqual([
      'NO_CREDENTIALS',
      'GATEWAY_NOT_AUTHENTIC',
      undefined,
      undefined,
    ]);
  });
});

describe('no downgrade', () => {
  test('a gateway that hangs up on sessions is never asked for a plain tunnel', async () => {
    const { simulator, spec } = await simulated({ address: '1.1.0' });
    const tunnels = [];
    simulator.on('tunnelOpened', (info) => tunnels.push(info));
    const refusing = setInterval(() => simulator.reboot(), 200);
    onTestFinished(() => clearInterval(refusing));
    expect((await refusal({ ...spec, secure })).code).toBe('SECURITY_UNSUPPORTED');
    expect((await refusal({ ...spec, secure, protocol: 'udp' })).code).toBe('INVALID_OPTION');
    expect((await refusal({ ...spec, secure: await load([backbone(), GROUPS]) })).code).toBe(
      'NO_CREDENTIALS',
    );
    expect(tunnels).toEqual([]);
  });

  test('a plain client is told that it needs a keyring, and discovery says so too', async () => {
    const { spec } = await simulated({ secure });
    for (const more of [{}, { protocol: 'tcp' }, { secure: dataOnly }]) {
      expect((await refusal({ ...spec, ...more })).code).toBe('KEYRING_REQUIRED');
    }
    expect(await discover(spec)).toMatchObject([
      { individualAddress: '1.1.0', freeTunnels: 3, security: { supported: true, tunnelling: true } },
    ]);
  });
});

describe('Data Secure over a plain UDP tunnel', () => {
  test('needs only group keys, or dataSecureOnly; a plain telegram moves nothing', async () => {
    const { simulator, spec } = await simulated({ secure: dataOnly });
    const stateFile = join(scratch(), 'state.json');
    const { connection } = await opened({ ...spec, secure: { ...secure, dataSecureOnly: true, stateFile } });
    const { connection: keyless } = await opened(spec);
    expect(simulator.tunnels).toMatchObject([{ protocol: 'udp' }, { protocol: 'udp' }]);

    await keyless.write(LIGHT, true, '1.001');
    expect(simulator.get(LIGHT)).toBe(false);
    await connection.write(LIGHT, true, '1.001');
    expect(await connection.readTelegram(LIGHT)).toMatchObject({ data: Buffer.of(1), secured: true });
    expect(connection.stats.droppedBy).toEqual({ notSecured: 1 });
    await expect.poll(() => keyless.stats.droppedBy, PATIENCE).toEqual({ noKey: 3 });
    await expect(connection.writeRaw(LIGHT, Buffer.alloc(241))).rejects.toMatchObject({
      code: 'PAYLOAD_TOO_LONG',
    });

    await connection.close();
    expect(Object.keys(JSON.parse(readFileSync(stateFile, 'utf8')).received)).toEqual(['1.1.1', '1.1.9']);
  });
});

test.each([
  [{ address: '3.0.0' }, /no gateway 3.0.0; it has 1.1.0/],
  [{ tunnels: 4 }, /leave tunnels out/],
])('the simulator refuses a keyring with %j', async (options, message) => {
  await expect(startSimulator({ secure, ...options })).rejects.toThrow(message);
});

test('the command line and the examples of the manual work against `simulate --keyring`', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'house.knxkeys'), keyringFile());
  const options = { cwd, env: { KNX_KEYRING_PASSWORD: PASSWORD } };
  const simulate = ['simulate', '--port', '0', '--keyring', 'house.knxkeys'];
  const gateway = startCli([...simulate, '--keyring-password', PASSWORD], { cwd });
  const [, port] = await gateway.printed(/Listening on 127.0.0.1:(\d+) \(secure TCP tunnels\)/);
  const local = (source) => source.replace("ipAddr: '192.168.1.10'", `ipAddr: '127.0.0.1', ipPort: ${port}`);
  const [first, inspection] = codeBlocks('docs/secure.md').map(local);
  const [write] = codeBlocks('docs/secure.md', 'sh')[0]
    .replace('192.168.1.10', `127.0.0.1:${port}`)
    .split('\n');
  const results = await Promise.all([
    runProgram(first, options),
    runProgram(inspection, options),
    runCli(write.split(' ').slice(1), options),
    runCli(simulate, { cwd }),
  ]);
  expect(results).toMatchObject([
    { status: 0, stdout: 'true\n' },
    { status: 0, stdout: expect.stringContaining('1.1.1 on 1.1.0: 1/0/1, 2/1/0') },
    { status: 0 },
    { status: 1, stderr: expect.stringContaining('pass --keyring-password or set KNX_KEYRING_PASSWORD') },
  ]);
  await gateway.printed(/write +1\/0\/1 .*\(secured\)/);
});
