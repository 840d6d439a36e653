import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadKeyring } from '../../src/secure';
import { bytes } from '../support/bytes';
import { needShared } from '../support/needs';
import { BOOK, PLAN, testOutcomes } from '../support/outcomes';
import { ROOT } from '../support/process';
import { simulated } from '../support/simulated';
import { RED, until, useNodeRed } from './node-red';

const red = useNodeRed();

const address = (address: string, more = {}) => ({ type: 'knxwire-address', address, ...more });
const device = (device: string, more = {}) => ({ type: 'knxwire-device', device, ...more });
const STATUS = { type: 'knxwire-status' };

const csvOf = ({ addresses }) =>
  [
    '"Group name";"Address";"DatapointType"',
    ...addresses.map(
      ({ name, address, dpt }) => `"${name}";"${address}";"DPST-${dpt.split('.').map(Number).join('-')}"`,
    ),
  ].join('\n');

const switched = (name: string, room: string, number: number, more = {}) => ({
  id: `${room}-${name}`.toLowerCase(),
  name,
  room,
  kind: 'BinarySwitch',
  options: { ga: `1/0/${number}`, status_ga: `1/1/${number}` },
  ...more,
});
const HOUSE = {
  devices: [
    switched('Ceiling', 'Kitchen', 1, { purpose: 'light' }),
    switched('Stove', 'Kitchen', 2, { purpose: 'stove' }),
    switched('Guess', 'Kitchen', 3, { purpose: 'light', sure: false }),
    switched('Ceiling', 'Hall', 4, { purpose: 'light' }),
    switched('Secret', 'Hall', 5, { hidden: true }),
    {
      id: 'dimmer',
      name: 'Table',
      room: 'Kitchen',
      kind: 'Dimmer',
      options: { ga: '1/0/6', status_ga: '1/1/6', brightness: { ga: '1/2/6', status_ga: '1/3/6' } },
    },
    {
      id: 'bell',
      name: 'Bell',
      room: 'Hall',
      kind: 'BinarySensor',
      options: { ga: '2/0/1', resetAfter: 50 },
    },
  ],
};

/** The simulator's own house with its project, or a twin of a building. `written` lists what clients wrote. */
async function house(nodes, building?: object, options = {}) {
  const { simulator, gateway, bus } = await simulated({ building, ...options });
  const config = building
    ? { gateway, building: red.write('building.json', building) }
    : {
        gateway,
        project: red.write('house.csv', csvOf(simulator.addressBook)),
        building: red.write('none.json', { devices: [] }),
      };
  await red.start(config, nodes);
  const connection = await red.connection();
  await until(() => connection.state === 'idle' && connection.stats.queued === 0);
  const written = (service = 'GroupValue_Write') =>
    bus
      .filter((each) => each.service === service)
      .map(({ destination, data }) => `${destination} ${data.toString('hex')}`);
  /** Whatever was on its way before has arrived, and has been through the flow. */
  const settled = async () => {
    await connection.write('31/0/0', true, '1.001');
    bus.splice(
      bus.findIndex(({ destination }) => destination === '31/0/0'),
      1,
    );
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
  };
  return { simulator, config, connection, written, settled };
}

const payloads = (id: string) => red.from(id).map(({ payload }) => payload);
const next = (id: string, test = (_message) => true) => {
  const from = red.from(id).length;
  return until(() => red.from(id).slice(from).find(test));
};

describe('the table of outcomes', () => {
  testOutcomes(
    async () =>
      ({ age = 0, ...command }) => {
        // A message is as old as the time since its node took it.
        if (age > 0) vi.mocked(performance.now).mockReturnValueOnce(performance.now() - age);
        return 'device' in command
          ? red.ask('device', { device: command.device, payload: command.changes })
          : red.ask('address', { destination: command.address, dpt: command.dpt, payload: command.text });
      },
    {
      async open({ ipPort, minimumDelay }, readOnly) {
        // No setting slows the link down.
        const settings = createRequire(__filename)(
          join(red.folder, 'node_modules/knxwire/dist/service/link-settings.js'),
        );
        const { specOf } = settings;
        settings.specOf = async (given) => ({ ...(await specOf(given)), minimumDelay });
        onTestFinished(() => void Object.assign(settings, { specOf }));
        const files = {
          project: red.write('table.csv', csvOf(BOOK)),
          building: red.write('table.json', PLAN),
        };
        await red.start(
          { gateway: `127.0.0.1:${ipPort}`, 'read-only': readOnly, ...files },
          { device: device(''), address: address(''), status: STATUS },
        );
        await until(() => red.from('status')[0]);
        return { connection: await red.connection(), log: red.log };
      },
    },
  );
});

describe('the address node', () => {
  test('gives the message of knx-ultimate, by number, name and pattern', async () => {
    const { simulator, settled } = await house({
      number: address('2/1/0', { name: 'Mine', topic: 'warmth' }),
      name: address('Kitchen light'),
      pattern: address('2/1/*'),
      all: address(''),
    });
    simulator.write('2/1/0', 21.5);
    simulator.write('2/1/0', 21.5);
    simulator.write('1/0/2', true);
    simulator.writeRaw('9/0/0', bytes('01 02'));
    await until(() => red.from('all').some(({ topic }) => topic === '9/0/0'));
    await settled();
    expect(red.from('pattern').map(({ previouspayload }) => previouspayload)).toEqual(['', 21.5]);
    expect(red.from('pattern')[0]).toEqual({
      _msgid: expect.any(String),
      topic: '2/1/0',
      payload: 21.5,
      previouspayload: '',
      devicename: 'Living room temperature',
      payloadmeasureunit: '°C',
      payloadsubtypevalue: 'unknown',
      gainfo: expect.objectContaining({
        ganame: 'Living room temperature',
        maingroupnumber: '2',
        ganumber: '0',
      }),
      echoed: false,
      repeated: false,
      repeat: false,
      knx: {
        event: 'GroupValue_Write',
        dpt: '9.001',
        dptdesc: 'Temperature',
        source: '1.1.100',
        destination: '2/1/0',
        rawValue: bytes('0c 33'),
        repeated: false,
        repeat: false,
      },
    });
    expect(red.from('number')[0]).toMatchObject({ topic: 'warmth', devicename: 'Mine', payload: 21.5 });
    expect(red.from('name')).toMatchObject([{ payload: true, payloadsubtypevalue: 'On' }]);
    expect(red.from('all').find(({ topic }) => topic === '9/0/0')).toMatchObject({
      payload: null,
      knx: { dpt: 'raw', rawValue: bytes('01 02') },
    });
    expect(red.status.number).toMatchObject({ fill: 'green', text: '21.5 °C' });
  });

  test('sends each value, also a repeated one, and hears only the echoes of others', async () => {
    const nodes = { a: address('9/0/1', { dpt: '5.001' }), b: address('9/0/1', { dpt: '5.001' }) };
    const { written, settled } = await house({ ...nodes, c: { ...nodes.a, echoes: true } });
    const inputs = [
      ['a', 100],
      ['a', 100],
      ['b', '40 %'],
      ['c', 0],
    ] as const;
    expect(await Promise.all(inputs.map(([id, payload]) => red.ask(id, { payload })))).toEqual(
      Array(4).fill('confirmed'),
    );
    await settled();
    expect(written()).toEqual(['9/0/1 ff', '9/0/1 ff', '9/0/1 66', '9/0/1 00']);
    expect(['a', 'b', 'c'].map(payloads)).toEqual([
      [40, 0],
      [100, 100, 0],
      [100, 100, 40, 0],
    ]);
    expect(red.from('a')[0].echoed).toBe(true);
  });

  test('takes another address, another type and raw bytes', async () => {
    const { written } = await house({ node: address('9/0/1', { dpt: '5.001' }) });
    for (const message of [
      { destination: 'Living room humidity', payload: 21 },
      { destination: '9/0/2', payload: 100 },
      { dpt: '5.010', payload: 100, event: 'press' },
      { writeraw: bytes('0c 1a') },
      { writeraw: bytes('09'), bitlength: 4 },
    ])
      expect(await red.ask('node', message)).toBe('confirmed');
    expect(await red.ask('node', { payload: 1, resetRBE: true })).toBe('unchanged');
    expect(written()).toEqual(['2/1/4 0c1a', '9/0/2 ff', '9/0/1 64', '9/0/1 0c1a', '9/0/1 09']);
  });

  test('ends a wrong input in Catch, sends nothing, and works on', async () => {
    const { written } = await house({
      node: address('9/0/1', { dpt: '5.010' }),
      all: address(''),
      misnamed: address('Kitchen ligth'),
      mistyped: address('1/0/1', { dpt: '4711' }),
      alone: address('1/0/1', { connection: '' }),
    });
    for (const [id, message, code] of [
      ['node', {}, 'INVALID_VALUE'],
      ['node', { payload: 2.9 }, 'INVALID_VALUE'],
      ['node', { payload: 256 }, 'VALUE_OUT_OF_RANGE'],
      ['node', { payload: 1, dpt: 'nonsense' }, 'UNKNOWN_DPT'],
      ['node', { payload: 1, destination: '1/9/1' }, 'INVALID_ADDRESS'],
      ['node', { payload: 1, event: 'GroupValue_Respons' }, 'INVALID_ARGUMENT'],
      ['node', { payload: 1, readstatus: 'yes' }, 'INVALID_ARGUMENT'],
      ['node', { payload: 1, setConfig: {} }, 'INVALID_ARGUMENT'],
      ['node', { writeraw: '01' }, 'INVALID_VALUE'],
      ['node', { writeraw: bytes('02'), bitlength: 1 }, 'VALUE_OUT_OF_RANGE'],
      ['all', { payload: true }, 'INVALID_ADDRESS'],
      ['all', { payload: true, destination: '9/0/1' }, 'DPT_REQUIRED'],
      ['misnamed', { payload: true }, 'UNKNOWN_NAME'],
      ['mistyped', { payload: true }, 'UNKNOWN_DPT'],
      ['alone', { payload: true }, 'INVALID_OPTION'],
    ] as const) {
      expect(await red.ask(id, message), JSON.stringify(message)).toBe(code);
      expect(red.status[id]).toMatchObject({ fill: 'red', text: code });
    }
    expect(await red.ask('node', { payload: 7 })).toBe('confirmed');
    expect([written(), red.status.node.text]).toEqual([['9/0/1 07'], '7 pulses']);
  });

  test('skips a telegram that does not fit its type', async () => {
    const { simulator } = await house({ node: address('9/0/1', { dpt: '9.001' }) });
    simulator.writeRaw('9/0/1', bytes('01'));
    await until(() => red.status.node.text === 'INVALID_LENGTH');
    simulator.writeRaw('9/0/1', bytes('0c 1a'));
    await next('node');
    expect(payloads('node')).toEqual([21]);
  });

  test('reads, and passes on only the answers that it asked for unless it is told to', async () => {
    const { written, settled } = await house({
      asking: address('2/1/0'),
      other: address('2/1/0'),
      curious: address('2/1/0', { responses: true, reads: true }),
      blind: address('3/*/1-3'),
      eager: address('2/1/1', { readAtStart: true }),
    });
    expect(await red.ask('asking', { readstatus: true })).toBe('answered');
    expect(await red.ask('blind', { readstatus: true })).toBe('answered');
    await settled();
    expect(['asking', 'other', 'curious', 'blind', 'eager'].map(payloads)).toEqual([
      [21],
      [],
      [null, 21],
      [0, 0],
      [21],
    ]);
    // Up/down and step are orders, and are never read.
    expect(written('GroupValue_Read').sort()).toEqual(['2/1/0 00', '2/1/1 00', '3/0/3 00', '3/1/3 00']);
  });

  test('answers reads with the last value, but not for others and not with an event', async () => {
    const { simulator, written, settled } = await house({
      one: address('9/0/1', { dpt: '9.001', answer: true }),
      many: address('9/1/*', { dpt: '1.001', answer: true }),
      scene: address('9/2/1', { dpt: '17.001', answer: true }),
    });
    simulator.read('9/0/1');
    await settled();
    expect(await red.ask('one', { payload: 21, event: 'Update_NoWrite' })).toBe('stored');
    await red.ask('many', { payload: true, destination: '9/1/1' });
    await red.ask('scene', { payload: 3 });
    simulator.write('9/1/2', true, '1.001');
    for (const each of ['9/1/2', '9/2/1', '9/0/1', '9/1/1']) simulator.read(each);
    await until(() => written('GroupValue_Response').length >= 2);
    expect(await red.ask('one', { payload: 0, event: 'GroupValue_Response' })).toBe('confirmed');
    expect(written('GroupValue_Response')).toEqual(['9/0/1 0c1a', '9/1/1 01', '9/0/1 0000']);
    expect(written()).toEqual(['9/1/1 01', '9/2/1 03']);
  });
});

describe('the address node with a building', () => {
  test('does not answer with the last command to a lock, nor with a scene that it was told to call', async () => {
    const lock = { id: 'lock', name: 'Lock', kind: 'Lock', options: { ga: '9/0/1', status_ga: '9/0/2' } };
    const nodes = Object.fromEntries([1, 3, 4].map((sub) => [sub, address(`9/0/${sub}`, { answer: true })]));
    const { simulator, written, settled } = await house(nodes, { devices: [lock] });
    simulator.write('9/0/1', false, '1.001');
    await red.ask('3', { payload: 3, dpt: '17.001' });
    await red.ask('4', { payload: 3, dpt: '5.010' });
    for (const each of ['9/0/1', '9/0/3', '9/0/4']) simulator.read(each);
    await until(() => written('GroupValue_Response').includes('9/0/4 03'));
    await settled();
    expect(written('GroupValue_Response').filter((line) => !line.startsWith('9/0/2'))).toEqual(['9/0/4 03']);
  });

  test('takes no type from a doubtful device', async () => {
    const { written } = await house({ sure: address('1/0/1'), guess: address('1/0/3') }, HOUSE);
    expect(await red.ask('sure', { payload: true })).toBe('confirmed');
    expect(await red.ask('guess', { payload: true })).toBe('DPT_REQUIRED');
    expect(written()).toEqual(['1/0/1 01']);
  });

  test('says so if it should read at the start, and may not', async () => {
    await house({ node: address('1/0/1', { readAtStart: true }) }, HOUSE);
    await expect.poll(() => red.log).toContainEqual(expect.stringMatching(/^warn: .*safe to read/));
    expect(red.status.node).toMatchObject({ fill: 'red' });
  });
});

describe('the device node', () => {
  test('gives one message for each telegram of a contact, and reads for "true" as a text', async () => {
    const contact = { id: 'contact', name: 'Contact', kind: 'BinarySensor', options: { ga: '9/0/1' } };
    const { simulator, written, settled } = await house(
      { contact: device('contact'), lamp: device('Table') },
      { devices: [...HOUSE.devices, contact] },
    );
    await until(() => red.from('contact').length === 1);
    for (const on of [true, true, false]) simulator.write('9/0/1', on, '1.001');
    await until(() => red.from('contact').some(({ event }) => event === 'off'));
    await settled();
    expect(red.from('contact').map(({ payload, event, changed }) => [payload.on, event, changed])).toEqual([
      [false, undefined, ['on']],
      [true, 'on', ['on']],
      [true, 'on', []],
      [false, 'off', ['on']],
    ]);
    expect(await red.ask('lamp', { payload: true, readstatus: 'true' })).toBe('answered');
    expect(written()).toEqual([]);
  });

  test("a room's failure never hides that something has moved", async () => {
    const blind = (id, options) => ({ id, name: id, room: 'Den', kind: 'Cover', purpose: 'blind', options });
    const devices = [
      blind('locked', { ga: '9/0/1', lock: '9/0/2', step: '9/0/3' }),
      blind('free', { ga: '9/1/1', step: '9/1/3' }),
    ];
    const { simulator, written } = await house({ room: device('', { room: 'Den' }) }, { devices });
    await red.ask('room', { device: 'locked', payload: { locked: true } });
    simulator.setFaults({ confirmation: 'none' });
    const end = red.end('room', { payload: { step: 'down' } });
    await until(() => written().length === 2);
    simulator.hangUp();
    const { error, outcomes } = await end;
    expect(outcomes.map(({ error }) => error)).toEqual(['LOCKED', 'DELIVERY_UNKNOWN']);
    expect(error.code).toBe('DELIVERY_UNKNOWN');
  });

  test('takes bare values and commands, and tells of changes and events', async () => {
    const { simulator, written, settled } = await house(
      { lamp: device('Table'), bell: device('bell') },
      HOUSE,
    );
    await until(() => red.from('lamp').at(-1)?.payload.brightness === 0);
    const lit = next('lamp', ({ payload }) => payload.brightness === 40);
    expect(await red.ask('lamp', { payload: 40 })).toBe('confirmed');
    expect(await lit).toMatchObject({
      topic: 'dimmer',
      devicename: 'Table',
      room: 'Kitchen',
      previouspayload: expect.not.objectContaining({ brightness: 40 }),
      changed: expect.arrayContaining(['brightness']),
    });
    await until(() => red.status.lamp.text === 'On, brightness 40 %');
    for (const payload of [false, false, { on: true }])
      expect(await red.ask('lamp', { payload })).toBe('confirmed');
    expect(written()).toEqual(['1/2/6 66', '1/0/6 00', '1/0/6 00', '1/0/6 01']);
    expect((await red.end('lamp', { payload: { brigthness: 1 } })).error.message).toMatch(
      /there are: .*brightness/,
    );

    await settled();
    const told = next('lamp');
    expect(await red.ask('lamp', { readstatus: true })).toBe('answered');
    expect(await told).toMatchObject({ payload: { on: true }, changed: [] });

    simulator.write('2/0/1', true, '1.001');
    simulator.write('2/0/1', true, '1.001');
    await until(() => red.from('bell').length >= 2);
    expect(red.from('bell').map(({ event }) => event)).toEqual(['press', 'press']);
  });

  test('commands a room without its guarded and doubtful devices', async () => {
    const { simulator, written } = await house({ room: device('', { room: 'Kitchen' }) }, HOUSE);
    expect(await red.end('room', { payload: { on: true } })).toMatchObject({
      result: 'confirmed',
      leftOut: [
        { id: 'kitchen-stove', reason: 'guarded' },
        { id: 'kitchen-guess', reason: 'doubtful' },
      ],
    });
    expect(await red.ask('room', { payload: false })).toBe('confirmed');
    expect(await red.ask('room', { payload: true, device: 'Ceiling' })).toBe('confirmed');
    expect(await red.ask('room', { payload: true, device: 'Stove' })).toBe('confirmed');
    expect(await red.ask('room', { payload: 'blindsUp' })).toBe('INVALID_ARGUMENT');
    expect(await red.ask('room', { payload: true, device: 'Hall/Ceiling' })).toBe('INVALID_ARGUMENT');
    expect(written()).toEqual(['1/0/1 01', '1/0/6 01', '1/0/1 00', '1/0/6 00', '1/0/1 01', '1/0/2 01']);
    expect(red.from('room').map(({ room }) => room)).not.toContain('Hall');
    simulator.setFaults({ confirmation: 'negative' });
    expect(await red.ask('room', { payload: 'lightsOff' })).toBe('NOT_CONFIRMED');
  });

  test('never guesses which device is meant', async () => {
    const { written } = await house(
      { all: device(''), one: device('Table'), hidden: device('Secret') },
      HOUSE,
    );
    expect(await red.ask('all', { payload: true })).toBe('INVALID_ARGUMENT');
    expect(await red.ask('all', { payload: true, device: 'Ceiling' })).toBe('AMBIGUOUS_NAME');
    expect(await red.ask('one', { payload: true, device: 'Stove' })).toBe('INVALID_ARGUMENT');
    expect(await red.ask('hidden', { payload: true })).toBe('UNKNOWN_DEVICE');
    expect(written()).toEqual([]);
  });
});

describe('a loop', () => {
  const stopped = () => until(() => red.at('ends').some(({ error }) => error?.code === 'LOOP_DETECTED'));
  const BIT = { dpt: '1.001' };

  test.for([
    ['of a node with its own echoes', { a: address('9/0/1', { ...BIT, echoes: true, to: ['a'] }) }],
    [
      'that forks',
      Object.fromEntries(
        ['a', 'b', 'c'].map((id) => [id, address('9/0/1', { ...BIT, to: ['a', 'b', 'c'] })]),
      ),
    ],
    [
      'over two addresses',
      {
        a: address('9/0/1', { ...BIT, echoes: true, to: ['b'] }),
        b: address('9/0/2', { ...BIT, echoes: true, to: ['a'] }),
      },
    ],
  ] as const)('%s ends in Catch, and the node works on', async ([, nodes]) => {
    const { written, settled } = await house(nodes);
    await red.ask('a', { payload: true });
    await stopped();
    await settled();
    await settled();
    const count = written().length;
    await settled();
    expect([written().length, count < 30]).toEqual([count, true]);
    expect(await red.ask('a', { payload: false })).toBe('confirmed');
  });

  test('of a device whose every command is an event ends in Catch', async () => {
    const step = { id: 'step', name: 'Step', kind: 'Value', options: { ga: '9/0/1', dpt: '1.007' } };
    const { written } = await house({ step: device('step', { to: ['step'] }) }, { devices: [step] });
    await red.ask('step', { payload: true });
    await stopped();
    expect(written()).toHaveLength(10);
  });

  test('through an actuator ends in Catch', async () => {
    const invert = (to: string, func: string) => ({
      type: 'function',
      outputs: 1,
      func: `${func}; return msg;`,
      to: [to],
    });
    const { written } = await house(
      {
        lamp: device('Hall/Ceiling', { to: ['not'] }),
        not: invert('lamp', 'msg.payload = !msg.payload.on'),
        status: address('1/1/1', { to: ['flip'] }),
        flip: invert('command', 'msg.payload = !msg.payload'),
        command: address('1/0/1'),
      },
      HOUSE,
    );
    await red.ask('command', { payload: true });
    const caught = (id) =>
      red.at('ends').some(({ error }) => error?.source.id === id && error.code === 'LOOP_DETECTED');
    await until(() => caught('lamp') && caught('command'));
    expect(written().length).toBeLessThan(30);
  });

  test('is not seen in a node that only stores what it hears', async () => {
    const { simulator } = await house({
      a: address('9/0/1', { ...BIT, event: 'Update_NoWrite', to: ['a'] }),
    });
    for (let count = 1; count <= 15; count++) {
      simulator.write('9/0/1', true, '1.001');
      await until(() => red.at('ends').length === count);
    }
    expect(red.at('ends').map(({ result }) => result)).toEqual(Array(15).fill('stored'));
  });

  test('is not seen in many commands, nor in many telegrams that are passed on', async () => {
    const { simulator, written } = await house({
      from: address('9/0/1', { ...BIT, to: ['to'] }),
      to: address('9/0/2', BIT),
    });
    for (let count = 0; count < 150; count++) simulator.write('9/0/1', true, '1.001');
    await Promise.all(Array.from({ length: 150 }, () => red.ask('from', { payload: true })));
    await until(() => red.at('ends').length === 300);
    expect([written().length, red.at('ends').filter(({ error }) => error)]).toEqual([300, []]);
  });
});

describe('the connection', () => {
  test('the status node tells of link and bus, and nothing is sent late', async () => {
    const { simulator, connection, written } = await house({ status: STATUS, node: address('1/0/1') });
    await until(() => connection.busConnected);
    const states = () => red.from('status').map(({ payload, state }) => `${payload} ${state}`);
    simulator.setFaults({ noFreeTunnel: true });
    simulator.hangUp();
    await until(() => red.status.node.text === 'NO_FREE_TUNNEL');
    expect(await red.ask('node', { payload: true })).toBe('BUS_DOWN');
    simulator.setFaults({});
    await until(() => states().length === 3);
    simulator.setFaults({ busOutage: true });
    await red.ask('node', { payload: true });
    await until(() => states().length === 4);
    expect(states()).toEqual(['true connected', 'false disconnected', 'true connected', 'false bus down']);
    expect(red.from('status')[1].reason.code).toBe('LINK_LOST');
    expect(written()).toEqual([]);
  });

  test('inputs at the start wait for the link, in their order', async () => {
    const { gateway, bus } = await simulated({ faults: { connectDelay: 100 } });
    await red.start({ gateway }, { node: address('9/0/1', { dpt: '5.010' }) });
    const results = await Promise.all([1, 2, 3].map((payload) => red.ask('node', { payload })));
    expect([results, bus.map(({ data }) => data[0])]).toEqual([Array(3).fill('confirmed'), [1, 2, 3]]);
  });

  test('no more than 2,000 inputs wait for the link, and a deploy logs those that it ends', async () => {
    const { gateway } = await simulated({ faults: { connectDelay: 9000 } });
    await red.start({ gateway }, { node: address('9/0/1', { dpt: '1.001' }) });
    for (let count = 0; count < 2000; count++) RED.nodes.getNode('node').receive({ payload: true });
    expect(await red.ask('node', { payload: true })).toBe('QUEUE_FULL');
    await red.deploy([]);
    expect(red.log.filter((line) => /^warn: .* failed/.test(line))).not.toEqual([]);
  });

  test('the keys of knxwire.yaml choose the link', async () => {
    const { gateway, simulator } = await simulated();
    await red.start(
      { gateway, tcp: true, 'tunnel-address': '1.0.5', serial: '' },
      { node: address('1/0/1') },
    );
    expect(await red.ask('node', { payload: true, dpt: '1.001' })).toBe('confirmed');
    expect(simulator.tunnels).toMatchObject([{ protocol: 'tcp', address: '1.0.5' }]);
  });

  test('a keyring opens with its credential', async (context) => {
    const keyring = needShared(context, 'samples/keyring.knxkeys');
    const { gateway } = await simulated({ secure: { keyring: await loadKeyring(keyring, 'pwd') } });
    const nodes = { node: address('9/0/1', { dpt: '1.001' }) };
    await red.start({ gateway, keyring, credentials: { keyringPassword: 'wrong' } }, nodes);
    expect(await red.ask('node', { payload: true })).toBe('WRONG_PASSWORD');
    await red.deploy(red.flow({ gateway, keyring, credentials: { keyringPassword: 'pwd' } }, nodes));
    await until(async () => (await red.connection()).state === 'idle');
    expect(await red.ask('node', { payload: true })).toBe('confirmed');
  });

  test('a wrong setting fails each input with its code, and the next deploy tries again', async () => {
    const { gateway, simulator } = await simulated();
    const nodes = { node: address('Kitchen light'), status: STATUS };
    await red.start({}, nodes);
    expect(await red.ask('node', { payload: true })).toBe('INVALID_OPTION');
    await red.deploy(red.flow({ gateway, project: 'late.csv' }, nodes));
    expect(await red.ask('node', { payload: true })).toBe('FILE_UNREADABLE');
    expect(red.from('status')).toMatchObject([{ payload: false, reason: { code: 'FILE_UNREADABLE' } }]);
    red.write('late.csv', csvOf(simulator.addressBook));
    await red.deploy(red.flow({ gateway, project: 'late.csv' }, { ...nodes, more: STATUS }), 'nodes');
    expect(await red.ask('node', { payload: true })).toBe('confirmed');
  });

  test('a command that a deploy takes back is logged, and is not sent', async () => {
    const { written, simulator } = await house({ node: address('9/0/1', { dpt: '5.010' }) }, undefined, {
      faults: { busDelay: 100 },
    });
    for (let payload = 0; payload < 40; payload++) RED.nodes.getNode('node').receive({ payload });
    await red.deploy([]);
    const logged = red.log.filter((line) => /^warn: .*9\/0\/1 failed/.test(line));
    expect([written().length + logged.length, logged.length > 0, simulator.tunnels]).toEqual([40, true, []]);
  });

  test('a deploy ends the pulse of a gate', async () => {
    const gate = { id: 'gate', name: 'Gate', kind: 'Door', options: { ga: '9/0/1', pulse: 5000 } };
    const { written } = await house(
      { gate: device('gate') },
      { devices: [gate] },
      { faults: { busDelay: 50 } },
    );
    RED.nodes.getNode('gate').receive({ payload: 'trigger' });
    await until(() => written().length === 1);
    await red.deploy([]);
    expect(written()).toEqual(['9/0/1 01', '9/0/1 00']);
  });

  test('a deploy tells of a blind that it leaves running', async () => {
    const options = { ga: '9/0/1', stop: '9/0/2', position: { status_ga: '9/0/3' }, travelTime: 60_000 };
    const blind = { id: 'blind', name: 'Blind', kind: 'Cover', options };
    const { written } = await house({ blind: device('blind') }, { devices: [blind] });
    await until(() => red.from('blind').at(-1)?.payload.position === 0);
    RED.nodes.getNode('blind').receive({ payload: 50 });
    await until(() => written().length === 1);
    await red.deploy([]);
    expect(red.log).toContainEqual(expect.stringMatching(/^warn: .*Blind.*runs on to its end/));
  });

  test('a config node has a tunnel only while a node uses it', async () => {
    const { gateway, simulator } = await simulated();
    await red.start({ gateway }, {});
    expect(RED.nodes.getNode('config').hub.live).toBeUndefined();
    await red.deploy(red.flow({ gateway }, { a: address('1/0/1'), b: STATUS }), 'nodes');
    await next('b');
    expect(simulator.tunnels).toHaveLength(1);
    await red.deploy(red.flow({ gateway }, {}), 'nodes');
    await until(() => simulator.tunnels.length === 0);
  });

  test('200 deploys leave no tunnel, listener or timer behind', { timeout: 120_000 }, async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const { gateway, simulator } = await simulated({ building: HOUSE, tunnels: 1 });
    const config = { gateway, building: red.write('building.json', HOUSE) };
    const sockets = () => process.getActiveResourcesInfo().filter((kind) => kind === 'UDPWrap');
    const listeners = RED.events.listenerCount('flows:started');
    const old: WeakRef<object>[] = [];
    let opened = 0;
    simulator.on('tunnelOpened', () => opened++);
    for (let round = 0; round < 200; round++) {
      const name = `round ${round}`;
      const nodes = {
        lamp: device('Table', { name }),
        room: device('', { name, room: 'Kitchen' }),
        one: address('1/1/6', { name, readAtStart: true }),
        many: address('1/*/*', { name }),
        status: { ...STATUS, name },
      };
      await red.deploy(red.flow(config, nodes), ['full', 'nodes', 'flows', 'nodes'][round % 4]);
      // Every fifth is replaced before it has settled.
      if (round % 5 !== 0) expect(await red.ask('lamp', { payload: round % 2 === 0 })).toBe('confirmed');
      if (round < 199) old.push(...Object.keys(nodes).map((id) => new WeakRef(RED.nodes.getNode(id))));
      if (round % 4 === 3 && round < 199) old.push(new WeakRef(await red.connection()));
    }
    // Whatever a listener or a timer still holds cannot be collected.
    const alive = () => (collect(), old.filter((each) => each.deref()).length);
    await expect.poll(alive, { interval: 200, timeout: 10_000 }).toBe(0);
    expect(opened).toBeLessThanOrEqual(50);
    await red.deploy([]);
    // The one socket is the simulator's.
    await expect.poll(sockets).toHaveLength(1);
    expect([simulator.tunnels, RED.events.listenerCount('flows:started')]).toEqual([[], listeners]);
  });
});

describe('the example flows', () => {
  async function example(file: string) {
    const { simulator, gateway } = await simulated({ house: { speed: 20 } });
    const text = readFileSync(join(red.folder, 'node_modules/knxwire/examples', file), 'utf8');
    onTestFinished(() => red.deploy([]));
    await red.deploy(JSON.parse(text.replace('127.0.0.1:3671', gateway)));
    return { simulator, press: (id: string) => RED.nodes.getNode(id).receive() };
  }

  test('are offered for import', async () => {
    const offered = await (await fetch(`${red.url}library/examples/flows/knxwire/`)).json();
    const flows = readdirSync(join(ROOT, 'examples')).filter((file) => file.endsWith('.json'));
    expect(offered.map(({ fn }) => `${fn}.json`)).toEqual(flows);
  });

  test('the lamp is dimmed', async () => {
    const { simulator, press } = await example('lamp.json');
    press('lamp-dim');
    await until(() => red.at('lamp-values').at(-1)?.payload.brightness === 40);
    press('lamp-off');
    await until(() => red.at('lamp-result').length === 2);
    expect([red.at('lamp-result')[1].result, simulator.get('1/1/10')]).toEqual(['confirmed', false]);
  });

  test('the blind goes up in the wind', async () => {
    const { simulator, press } = await example('blind-in-the-wind.json');
    press('wind-down');
    await until(() => simulator.get('3/1/3') === 100);
    press('wind-gust');
    await until(() => simulator.get('3/1/3') === 0);
    expect(simulator.get('4/1/2')).toBe(14);
  });

  test('the failure is caught', async () => {
    const { simulator, press } = await example('caught-failure.json');
    await until(() => red.at('failure-state')[0]);
    press('failure-wrong');
    simulator.setFaults({ confirmation: 'negative' });
    press('failure-on');
    await until(() => red.at('failure-error').length === 2);
    expect(red.at('failure-error').map(({ error }) => error.code)).toEqual([
      'VALUE_OUT_OF_RANGE',
      'NOT_CONFIRMED',
    ]);
  });
});
