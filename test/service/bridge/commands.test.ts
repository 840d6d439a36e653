import { expect, it, onTestFinished, vi } from 'vitest';
import { MOST_PENDING } from '../../../src/building/control';
import { bridgedHouse } from './support';

it('takes plain words and JSON, and confirms each command', async () => {
  const { ask, writes } = await bridgedHouse();
  for (const [topic, payload, expected] of [
    ['device/switch/set', 'ON', '1/0/1=01'],
    ['device/switch/set', 'toggle', '1/0/1=00'],
    ['device/switch/set', '{"on":true}', '1/0/1=01'],
    ['device/switch/set', '{"on":"off"}', '1/0/1=00'],
    ['device/switch/set', '"on"', '1/0/1=01'],
    ['device/switch/set', '0\n', '1/0/1=00'],
    ['device/dimmer/set', '40%', '1/0/3=66'],
    ['device/dimmer/set/brightness', '100', '1/0/3=ff'],
    ['device/dimmer/set/dim', 'Up', '1/0/4=09'],
    ['device/colour/set', '#ff8000', '1/0/7=ff8000'],
    ['device/blind/set', 'down', '1/0/10=01'],
    ['device/blind/set', 'OPEN', '1/0/10=00'],
    ['device/blind/set', '20', '1/0/12=33'],
    ['device/heating/set', '21.5 °C', '1/0/21=0c33'],
    ['device/heating/set', 'economy', '1/0/22=03'],
    ['device/fan/set', '2', '1/0/31=02'],
    ['device/scene/set', 'activate', '1/0/40=02'],
    ['device/display/set', 'on', `1/0/60=6f6e${'00'.repeat(12)}`],
    ['address/2/0/2/set', '50%', '2/0/2=80'],
    ['address/2/0/1/set', '{"value":258}', '2/0/1=0102'],
    ['address/2/1/set', '7', '2/0/1=0007'],
  ]) {
    expect([payload, await ask(topic, payload), writes()]).toEqual([
      payload,
      { result: 'confirmed' },
      expected,
    ]);
  }
  expect(await ask('device/switch/set', '{"on":true,"id":0}')).toEqual({ id: 0, result: 'confirmed' });
});

it('names the fault of a command, and sends nothing', async () => {
  const { ask, writes } = await bridgedHouse();
  for (const [topic, payload, error] of [
    ['device/switch/set', 'maybe', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":2}', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":null}', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":[]}', 'INVALID_VALUE'],
    ['device/switch/set', '{"toggle":false}', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":true,"id":{}}', 'INVALID_VALUE'],
    ['device/switch/set', '{"on":true,"time":"yesterday"}', 'INVALID_VALUE'],
    ['device/switch/set', '{}', 'INVALID_ARGUMENT'],
    ['device/switch/set', '{"on":true,"__proto__":1}', 'INVALID_ARGUMENT'],
    ['device/switch/set', Buffer.of(0xff, 0xfe), 'INVALID_VALUE'],
    ['device/switch/set', ' '.repeat(5000), 'PAYLOAD_TOO_LONG'],
    ['device/dimmer/set', '{"on":true,"brightness":101}', 'VALUE_OUT_OF_RANGE'],
    ['device/dimmer/set', '{"brightness":""}', 'INVALID_VALUE'],
    ['device/dimmer/set', '40 °C', 'INVALID_VALUE'],
    ['device/colour/set', '{"rgb":{"red":300,"green":0,"blue":0}}', 'VALUE_OUT_OF_RANGE'],
    ['device/heating/set', '21,5', 'INVALID_VALUE'],
    ['device/display/set', 'more than fourteen', 'VALUE_OUT_OF_RANGE'],
    ['device/outside/set', '3', 'INVALID_ARGUMENT'],
    ['device/nobody/set', 'on', 'UNKNOWN_DEVICE'],
    ['device/on/off/set', 'on', 'UNKNOWN_DEVICE'],
    ['device/guess/set', 'on', 'DOUBTFUL_DEVICE'],
    ['device/guess/ha/set', '{"state":"ON"}', 'DOUBTFUL_DEVICE'],
    ['address/1/0/1/set', '{"value":5}', 'INVALID_VALUE'],
    ['address/2/0/1/set', '{"value":true}', 'INVALID_VALUE'],
    ['address/2/0/1/set', '{"vaule":1}', 'INVALID_ARGUMENT'],
    ['address/2/0/9/set', 'on', 'DPT_REQUIRED'],
    ['address/99/0/1/set', 'on', 'INVALID_ADDRESS'],
  ] as const) {
    expect
      .soft([String(payload), (await ask(topic, payload)).error, writes()])
      .toEqual([String(payload), error, '']);
  }
});

it('ignores retained and empty commands, and refuses old ones', async () => {
  const { ask, post, writes, results, warnings, bridge } = await bridgedHouse();
  post('device/switch/set', 'on', true);
  post('device/switch/set', '');
  await vi.waitFor(() => expect(bridge.stats.ignored).toBe(2), 10_000);
  expect(results()).toEqual([]);
  expect(warnings[0].message).toMatch(/retained command on 'knx\/device\/switch\/set'/);
  for (const time of [Date.now() - 6000, '2020-01-01T00:00:00Z'])
    expect(await ask('device/switch/set', JSON.stringify({ on: true, time }))).toMatchObject({
      error: 'EXPIRED',
    });
  await ask('device/switch/set', JSON.stringify({ on: false, time: Date.now() }));
  expect(writes()).toBe('1/0/1=00');
});

it('refuses a command that a stall of the process may have held up', async () => {
  const { ask, writes } = await bridgedHouse({ plan: { devices: [] } });
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 7000);
  onTestFinished(() => clock.mockRestore());
  expect([(await ask('address/1/0/1/set', 'on')).error, writes()]).toEqual(['EXPIRED', '']);
});

it('does a toggle or a step once, however often it comes with the same id', async () => {
  const { ask, writes } = await bridgedHouse();
  await ask('device/switch/set', 'off');
  for (const [topic, body] of [
    ['device/switch/set', { toggle: true }],
    ['device/blind/set', { step: 'down' }],
    ['address/1/0/11/set', { value: false }],
  ] as const) {
    const payload = JSON.stringify({ ...body, id: 'a' });
    expect(await ask(topic, payload)).toEqual({ id: 'a', result: 'confirmed' });
    expect(await ask(topic, payload)).toEqual({ id: 'a', result: 'confirmed', duplicate: true });
  }
  await ask('device/switch/set', '{"toggle":true,"id":"b"}');
  expect(writes()).toBe('1/0/1=00 1/0/1=01 1/0/11=01 1/0/11=00 1/0/1=00');
});

it('fails at once without a gateway, and passes on a refusal of the bus', async () => {
  const { ask, simulator, connection, writes } = await bridgedHouse({ plan: { devices: [] } });
  simulator.setFaults({ confirmation: 'negative' });
  expect(await ask('address/1/0/1/set', 'on')).toMatchObject({ error: 'NOT_CONFIRMED' });
  simulator.setFaults({ confirmation: 'positive', noFreeTunnel: true });
  simulator.hangUp();
  await vi.waitFor(() => expect(connection.state).not.toBe('idle'), 10_000);
  expect(await ask('address/1/0/1/set', 'on')).toMatchObject({ error: 'BUS_DOWN' });
  expect([connection.stats.queued, writes()]).toEqual([0, '']);
});

it('limits how many commands wait, and takes them back when it closes', async () => {
  const { post, results, simulator, bridge, writes } = await bridgedHouse({ plan: { devices: [] } });
  simulator.setFaults({ outage: true });
  for (let count = 0; count <= MOST_PENDING; count++) post('address/2/0/1/set', '3');
  await vi.waitFor(() => expect(results()).toMatchObject([{ error: 'QUEUE_FULL' }]), 10_000);
  simulator.setFaults({});
  await bridge.close();
  expect(bridge.stats.succeeded + bridge.stats.failed).toBe(MOST_PENDING + 1);
  expect(results().filter(({ error }) => error === 'ABORTED').length).toBeGreaterThan(900);
  expect(writes()).toBe('2/0/1=0003');
});

it('sends nothing when read-only, whatever the plan asks for', async () => {
  const devices = [
    {
      id: 'lamp',
      kind: 'BinarySwitch',
      options: { ga: '1/0/1', status_ga: '1/1/1', autoread: true, maxAge: 1000 },
    },
    { kind: 'ExposedValue', options: { ga: '2/0/1', dpt: '7.001', value: 1, interval: 20 } },
  ];
  const { ask, bus, simulator, on } = await bridgedHouse({ readOnly: true, plan: { devices } });
  for (const topic of ['device/lamp/set', 'device/lamp/get', 'address/1/0/1/set', 'address/1/0/1/get'])
    expect(await ask(topic, 'on')).toMatchObject({ error: 'READ_ONLY' });
  simulator.read('2/0/1');
  simulator.write('1/1/1', true, '1.001');
  await vi.waitFor(() => expect(on('device/lamp').at(-1).body).toEqual({ on: true }), 10_000);
  await new Promise((later) => setTimeout(later, 1100));
  expect(bus).toEqual([]);
});

it('retains states, our own writes included, and never an event', async () => {
  const { ask, simulator, on, warnings } = await bridgedHouse();
  await ask('address/2/0/2/set', '20');
  expect(on('address/2/0/2')).toMatchObject([
    { retain: true, body: { value: 20, unit: '%', name: 'Level' } },
  ]);
  simulator.writeRaw('2/0/1', Buffer.of(1, 2, 3));
  simulator.writeRaw('2/0/1', Buffer.of(1, 2, 3, 4));
  simulator.respond('1/0/11', true, '1.007');
  simulator.write('1/0/11', true, '1.007');
  simulator.write('1/0/40', 2, '17.001');
  simulator.write('1/1/53', true, '1.001');
  await vi.waitFor(() => expect(on('device/button')).toHaveLength(3), 10_000);
  expect(on('device/button').map(({ retain, body }) => [retain, body.on])).toEqual([
    [true, false],
    [false, true],
    [false, false],
  ]);
  expect(on('device/button/event')).toMatchObject([{ retain: false, body: { event_type: 'press' } }]);
  expect(on('device/scene/event')).toMatchObject([{ retain: false, body: { event_type: 'activate' } }]);
  expect(on('address/1/0/11')).toMatchObject([{ retain: false }]);
  expect([on('address/2/0/1'), warnings.length]).toEqual([[], 1]);
});
