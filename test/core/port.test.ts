import { describe, expect, test } from 'vitest';
import { portOf } from '../../src/connection';
import { outcome, pass, until } from '../link/fake-network';
import { useRig } from '../link/rig';
import { indication } from '../link/scripted-gateway';
import { bytes } from '../support/bytes';

const { connected } = useRig();

describe('the port', () => {
  test('sends any L_Data frame, and hears frames that fire no event', async () => {
    const { connection, gateway } = await connected();
    const port = portOf(connection);
    const heard = [];
    port.subscribeAll(({ frame, local }) => heard.push([frame.tpdu, local]));
    const connect = { destination: 0x1105, group: false, priority: 'system', tpdu: bytes('80') };
    await outcome(port.send(connect));
    expect(gateway.bus[0].cemi).toEqual(bytes('11 00 b0 60 11 7f 11 05 00 80'));
    gateway.tell(bytes('29 00 b0 60 11 05 11 7f 00 81'));
    await until(() => heard.length === 2);
    expect(heard).toEqual([
      [bytes('80'), true],
      [bytes('81'), false],
    ]);
  });

  test('a subscription outlives off() and a new Connect, and hears our own writes', async () => {
    const { connection, gateway, write } = await connected();
    const heard = [];
    const stop = portOf(connection).subscribe(0x0a03, ({ apdu, result }) =>
      heard.push([apdu.data[1], result]),
    );
    connection.off();
    await outcome(connection.close());
    connection.Connect();
    await outcome(write(1));
    await outcome(connection.write('1/2/4', true));
    gateway.tell(indication(2));
    await pass(100);
    stop();
    await outcome(write(3));
    expect(heard).toEqual([
      [1, 'confirmed'],
      [2, undefined],
    ]);
  });

  test('refuses by rejecting, never by throwing', async () => {
    const { connection } = await connected();
    const port = portOf(connection);
    expect(await outcome(port.send({ destination: 1, tpdu: Buffer.alloc(300) }))).toBe('PAYLOAD_TOO_LONG');
    await outcome(connection.close());
    expect(await outcome(port.send({ destination: 1, tpdu: bytes('00 81') }))).toBe('CLOSED');
    expect(await outcome(port.read(1))).toBe('CLOSED');
    expect(connection.stats.failed).toBe(3);
  });
});

test.each([
  [undefined, 0xbc],
  [true, 0xbc],
  [false, 0xbe],
])('with suppress_ack_ldatareq %s the control byte is %i', async (suppress_ack_ldatareq, control) => {
  const { write, gateway } = await connected({ suppress_ack_ldatareq });
  await outcome(write(1));
  expect(gateway.bus[0].cemi[2]).toBe(control);
});

test('a telegram shows the repeat mark', async () => {
  const { connection, gateway } = await connected();
  const marks = [];
  connection.on('telegram', ({ repeated }) => marks.push(repeated));
  for (const control of ['bc', '9c']) gateway.tell(bytes(`29 00 ${control} e0 11 01 0a 03 01 00 81`));
  await until(() => marks.length === 2);
  expect(marks).toEqual([false, true]);
});
