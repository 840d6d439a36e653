// What a tool asks the gateway about itself, in literal bytes.
import { expect, test } from 'vitest';
import { frame, tcpClient, udpClient, until, ZERO } from '../simulator/client';
import { gatewayed } from './support';

const CONNECT = frame('02 05', `${ZERO} ${ZERO} 02 03`);

async function managed(gateway) {
  const client = await tcpClient(gateway);
  const channel = (await client.connect('02 03')).slice(18, 20);
  return async (cemi) => (await client.ask(frame('03 10', `04 ${channel} 00 00 ${cemi}`))).slice(30);
}

test('it answers the two reads with which ETS begins', async () => {
  const { gateway } = await gatewayed();
  const client = await udpClient(gateway);
  await expect.poll(() => client.ask(frame('02 0b', `${ZERO} 04 04 08 00`))).toMatch(/00 fe 09 1a$/);
  expect(await client.ask(CONNECT)).toBe(frame('02 06', `01 00 ${ZERO} 02 03`));
  for (const [sequence, property, value] of [
    ['00', '53', '09 1a'],
    ['01', '38', '00 fe'],
  ]) {
    const header = `04 01 ${sequence} 00`;
    expect(await client.ask(frame('03 10', `${header} fc 00 00 01 ${property} 10 01`))).toBe(
      frame('03 11', header),
    );
    expect(await client.next()).toBe(frame('03 10', `${header} fb 00 00 01 ${property} 10 01 ${value}`));
    client.send(frame('03 11', header));
  }
  expect(gateway.tunnels).toEqual([]);
});

test('it tells its medium, addresses and state, and lets nothing be changed', async () => {
  const { simulator, gateway } = await gatewayed({ tunnels: 2 });
  const ask = await managed(gateway);
  expect(await ask('fc 00 08 01 33 10 01')).toBe('fb 00 08 01 33 10 01 00 02');
  expect(await ask('fc 00 0b 01 35 20 01')).toBe('fb 00 0b 01 35 20 01 fe 01 fe 02');
  expect(await ask('fc 00 00 01 c8 10 01')).toBe('fb 00 00 01 c8 00 01 07');
  expect(await ask('f6 00 0b 01 34 10 01 11 05')).toBe('f5 00 0b 01 34 00 01 05');
  expect(await ask('f6 00 08 01 34 10 01 00')).toBe('f5 00 08 01 34 10 01');
  expect(await ask('f6 00 08 01 34 10 01 01')).toBe('f5 00 08 01 34 00 01 05');
  simulator.setFaults({ busOutage: true });
  await until(() => !gateway.busConnected);
  expect(await ask('fc 00 0b 01 45 10 01')).toBe('fb 00 0b 01 45 10 01 01');
});

test('sixteen clients may ask at once', async () => {
  const { gateway } = await gatewayed();
  const client = await udpClient(gateway);
  const statuses = [];
  for (let n = 0; n < 17; n++) statuses.push((await client.ask(CONNECT)).slice(21, 23));
  expect(statuses).toEqual([...Array(16).fill('00'), '24']);
});

test('a secure gateway refuses a plain client, and says so in its description', async () => {
  const { gateway } = await gatewayed({
    secure: { userId: 2, userPassword: 'one', deviceAuthentication: 'two' },
  });
  const client = await udpClient(gateway);
  expect(await client.ask(CONNECT)).toBe('06 10 02 06 00 08 00 22');
  expect(await client.ask(frame('02 0b', `${ZERO} 04 04 06 00`))).toMatch(/06 06 03 01 04 01$/);
});

test('the extended search gives block 8, with the state of the bus', async () => {
  const { simulator, gateway } = await gatewayed();
  const client = await udpClient(gateway);
  const search = () => client.ask(frame('02 0b', `${ZERO} 04 04 08 00`));
  await expect.poll(search).toMatch(/08 08 00 00 00 fe 09 1a$/);
  simulator.setFaults({ busOutage: true });
  await expect.poll(search).toMatch(/08 08 01 00 00 fe 09 1a$/);
});
