import { expect, test, vi } from 'vitest';
import { loadAddressBook } from '../../src/ets';
import { Management } from '../../src/management';
import { device, installation, product, project } from '../ets/fixtures';
import { opened, simulated } from '../support/simulated';

async function served(options = {}) {
  const { simulator, spec } = await simulated(options);
  const { connection } = await opened(spec);
  const answers = [];
  connection.on('GroupValue_Response', (source) => answers.push(source));
  return { simulator, connection, answers, management: new Management(connection) };
}

/** Two devices that both have the Read flag on 1/0/1. */
async function twoReadFlags() {
  const link = '<ComObjectInstanceRef RefId="O-0_R-1" Links="GA-1" />';
  const data = installation(`
    <Topology><Area Address="1"><Line Address="2">
      ${device('Id="P-0001-0_DI-1" Address="5"', link)}${device('Id="P-0001-0_DI-2" Address="6"', link)}
    </Line></Area></Topology>
    <GroupAddresses><GroupRanges><GroupRange Name="All">
      <GroupAddress Id="P-0001-0_GA-1" Address="2049" Name="Status" DatapointType="DPST-1-1" />
    </GroupRange></GroupRanges></GroupAddresses>`);
  const others = product([['O-0', 'ObjectSize="1 Bit" CommunicationFlag="Enabled" ReadFlag="Enabled"']]);
  return loadAddressBook(await project({ data, others }));
}

test('by default a read is answered once and from 1.1.100, whatever devices the project has', async () => {
  const { simulator, connection, answers, management } = await served({ addressBook: await twoReadFlags() });
  await connection.read('1/0/1');
  expect(await management.isOccupied('1.2.6')).toBe(true);
  expect(answers).toEqual(['1.1.100']);
  const written = new Promise((resolve) => connection.once('GroupValue_Write', resolve));
  simulator.addValue({ address: '1/0/1', dpt: '1.001' }).send(true);
  expect(await written).toBe('1.1.100');
});

test("for diagnosis, a project's devices are what it says, and answer reads from their own addresses", async () => {
  const options = { addressBook: await twoReadFlags(), house: false, diagnosis: true };
  const { simulator, connection, answers, management } = await served(options);
  expect(await management.info('1.2.6')).toMatchObject({
    orderNumber: 'A-4',
    application: { manufacturerId: 0xfa, number: 1, version: 0x10 },
  });
  await connection.read('1/0/1');
  await vi.waitFor(() => expect(answers).toEqual(['1.2.5', '1.2.6']), 20_000);
  simulator.device('1.2.5').setFaults({ silent: true });
  await connection.read('1/0/1');
  expect(answers.slice(2)).toEqual(['1.2.6']);
});

test('the values of the house go quiet with their device, and move with its address', async () => {
  const { simulator, connection, answers, management } = await served();
  const heating = simulator.device('1.1.3');
  await management.setAddress('1.1.30', { serialNumber: heating.serialNumber });
  await connection.read('2/1/0');
  expect(answers).toEqual(['1.1.30']);
  heating.remove();
  await expect(connection.readTelegram('2/1/0', { timeout: 200 })).rejects.toMatchObject({
    code: 'READ_TIMEOUT',
  });
  expect(simulator.devices.map(({ address }) => address)).toEqual(['1.1.1', '1.1.2', '1.1.4', '1.1.5']);
});

test('a device takes one connection at a time, and a client answers at its own address', async () => {
  const { simulator, management } = await served();
  const { connection: second } = await opened({ ipAddr: simulator.host, ipPort: simulator.port });
  const other = new Management(second);
  expect(await other.isOccupied('1.0.1')).toBe(true);
  const stop = new AbortController();
  const blinking = management.blink('1.1.1', { signal: stop.signal }).catch(({ code }) => code);
  await vi.waitFor(() => expect(simulator.device('1.1.1').programmingMode).toBe(true), { timeout: 10_000 });
  await expect(other.info('1.1.1')).rejects.toMatchObject({ code: 'DEVICE_BUSY' });
  stop.abort();
  expect(await blinking).toBe('ABORTED');
});

test('wrong devices and faults are refused', async () => {
  const { simulator } = await simulated({ house: false });
  expect(() => simulator.addDevice({})).toThrow('invalid individual address');
  expect(() => simulator.addDevice({ address: '1.1.1', mask: 0x7b0 })).toThrow('expected 4 hex digits');
  expect(() => simulator.addDevice({ address: '1.1.1', faults: { dead: true } })).toThrow(
    'unknown device fault',
  );
  expect(() => simulator.device('1.1.1')).toThrow('no device at 1.1.1');
  expect(simulator.devices).toEqual([]);
});
