import { expect, onTestFinished, test, vi } from 'vitest';
import { Control } from '../../../src/building/control';
import { Rooms } from '../../../src/service/web/rooms/rooms';
import { done, fakeClock, pass, useWire, wire } from '../../devices/wire';

useWire();

test('a cover that could not be stopped says so until the next command, whatever it does meanwhile', async () => {
  fakeClock();
  onTestFinished(() => void vi.useRealTimers());
  const { conn, power, add, press } = await wire();
  const options = { ga: '2/0/1', step: '2/0/2', travelTime: 60_000 };
  add('Cover', options);
  const control = new Control(conn, { plan: { devices: [{ id: 'blind', kind: 'Cover', options }] } });
  const source = { options: {}, link: () => ({}), failing: () => [] };
  const rooms = new Rooms(source, { control, client: control.attach({ name: 'a page' }) }, {});
  const command = (changes) => done(rooms.command('blind', changes, { role: 'owner', click: {} }));
  const card = () => rooms.since('', 'owner').states[0][1];

  await command({ open: true });
  await pass(70_000);
  expect(await command({ position: 50 })).toEqual({ result: 'running' });
  power(false);
  await pass(90_000);
  power(true);
  press('2/0/1', 1);
  await pass(70_000);
  expect(card()).toMatchObject({ values: { position: 100 }, problem: expect.stringMatching(/runs on/) });

  await command({ open: true });
  expect(card().problem).toBeUndefined();
});
