// KNX Secure against knxultimate, which shares no code with us, and our own routing on real multicast.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/connection/connect';
import {
  backbone,
  DEVICES,
  GROUPS,
  HEAT,
  HOUSE,
  keyringFile,
  LIGHT,
  PASSWORD,
  TUNNELS,
} from '../secure/keyrings';
import { recordingLogger } from '../support/logger';
import { inPrivateNetwork } from '../support/private-network';
import { opened, simulated } from '../support/simulated';

const HOST = '192.168.77.1';
const PLAIN = '20/0/0';
const PATIENCE = { timeout: 20_000, interval: 10 };
const secureWith = (elements = HOUSE) => ({ keyring: keyringFile(elements), password: PASSWORD });

/** A connected knxultimate client, and the writes and responses that it decodes, as `address data`. */
async function peer(options, tunnelAddress?) {
  const { KNXClient } = createRequire(__filename)('knxultimate');
  const client = new KNXClient({
    interface: 'knx0',
    loglevel: 'disable',
    isSecureKNXEnabled: true,
    secureTunnelConfig: {
      knxkeys_buffer: keyringFile(),
      knxkeys_password: PASSWORD,
      tunnelInterfaceIndividualAddress: tunnelAddress,
    },
    ...options,
  });
  const heard = [];
  client.on('indication', ({ cEMIMessage: { dstAddress, npdu } }, echoed) => {
    const isValue = npdu.isGroupWrite || npdu.isGroupResponse;
    if (!echoed && isValue) heard.push(`${dstAddress.toString()} ${npdu.dataValue.toString('hex')}`);
  });
  onTestFinished(() => client.Disconnect().catch(() => {}));
  const connected = once(client, 'connected');
  client.Connect();
  await connected;
  return { client, heard };
}

function listen(connection) {
  const heard = [];
  connection.on('telegram', ({ local, destination, data, secured }) => {
    if (!local) heard.push(`${destination} ${data.toString('hex')} ${secured ? 'secured' : 'plain'}`);
  });
  return heard;
}

/** A switch, one byte, a temperature and a text each way, under Data Secure, and one value without it. */
async function exchange(connection, { client, heard: theirs }) {
  const ours = listen(connection);
  const values = [
    [LIGHT, true, '1.001', '01'],
    [HEAT, 42, '5.010', '2a'],
    [HEAT, 21, '9.001', '0c1a'],
    [HEAT, 'fourteen bytes', '16.000', Buffer.from('fourteen bytes').toString('hex')],
    [PLAIN, 7, '5.010', '07'],
  ];
  for (const [address, value, dpt] of values) await connection.write(address, value, dpt);
  await expect
    .poll(() => theirs, PATIENCE)
    .toEqual(values.map(([address, , , data]) => `${address} ${data}`));
  for (const [address, value, dpt] of values) client.write(address, value, dpt);
  await expect
    .poll(() => ours, PATIENCE)
    .toEqual(
      values.map(([address, , , data]) => `${address} ${data} ${address === PLAIN ? 'plain' : 'secured'}`),
    );
}

inPrivateNetwork(__filename, () => {
  const tunnelOf = ({ port }) => ({ hostProtocol: 'TunnelTCP', ipAddr: HOST, ipPort: port });
  const routing = { hostProtocol: 'Multicast', ipAddr: '224.0.23.12', ipPort: 3671, physAddr: '1.1.9' };

  test("knxultimate's secure tunnel switches and reads the simulator's secured devices", async () => {
    const { simulator } = await simulated({ host: HOST, secure: secureWith() });
    const { client, heard } = await peer(tunnelOf(simulator), '1.1.2');
    expect(simulator.tunnels).toMatchObject([{ address: '1.1.2', protocol: 'tcp' }]);
    client.write(LIGHT, true, '1.001');
    client.read(HEAT);
    await expect.poll(() => heard, PATIENCE).toEqual(['1/1/1 01', '2/1/0 0c1a']);
  });

  test('Data Secure passes both ways between its tunnel and ours', async () => {
    const { simulator, spec } = await simulated({ host: HOST, house: false, secure: secureWith() });
    const { connection } = await opened({ ...spec, secure: secureWith() });
    await exchange(connection, await peer(tunnelOf(simulator), '1.1.2'));
  });

  test('secure routing and Data Secure pass both ways, with no router and our timer', async () => {
    const { connection } = await opened({ secure: secureWith(), physAddr: '1.1.1' });
    await exchange(connection, await peer(routing));
  });

  test("the simulator's secure routing joins knxultimate to a secure tunnel", async () => {
    const { spec } = await simulated({ host: HOST, house: false, routing: true, secure: secureWith() });
    const { connection } = await opened({ ...spec, secure: secureWith() });
    const other = await peer(routing);
    // It calls itself connected on hearing its own question, before the simulator's answer sets its timer.
    await expect.poll(() => other.client.secureRoutingTimerValue(), PATIENCE).toBeGreaterThan(3_600_000);
    await exchange(connection, other);
  });

  test("routing goes to the keyring's multicast group, and forceTunneling finds its gateway there", async () => {
    const secure = secureWith([backbone(200, '239.0.23.13'), ...TUNNELS, GROUPS, DEVICES]);
    const { simulator } = await simulated({ host: HOST, routing: true, secure });
    const { connection } = await opened({ secure, physAddr: '1.1.2' });
    expect(await connection.write(LIGHT, true, '1.001')).toBe('sent');
    expect(await connection.readTelegram(LIGHT)).toMatchObject({ data: Buffer.of(1), secured: true });
    await opened({ secure, ipAddr: '239.0.23.13', forceTunneling: true });
    expect(simulator.tunnels).toMatchObject([{ address: '1.1.1' }]);
  });

  test('plain routing is told that it needs a keyring, and moves nothing', async () => {
    const { simulator } = await simulated({ host: HOST, routing: true, secure: secureWith() });
    const { connection, log } = await opened({});
    await connection.write('1/0/2', true, '1.001');
    await expect.poll(() => simulator.stats.skipped, PATIENCE).toBe(1);
    simulator.write('1/1/2', false);
    await expect.poll(() => log.join(), PATIENCE).toContain('it needs a keyring');
    expect(simulator.get('1/0/2')).toBe(false);
  });

  test('a keyring with tunnels but no backbone key gives no plain routing', async () => {
    const options = { secure: secureWith([...TUNNELS, GROUPS]), logger: recordingLogger() };
    await expect(connect(options)).rejects.toMatchObject({ code: 'NO_CREDENTIALS' });
  });
});
