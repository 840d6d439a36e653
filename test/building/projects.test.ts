import { describe, expect, test } from 'vitest';
import { actuator, brief, etsFunction, pair, planOf, project } from './books';

const unnamed = (...types: string[]) =>
  types.map((type, index) => `1/0/${index + 1} ${type} GA ${index + 1}`).join('\n');
const wired = (text: string, ...devices) => planOf(text, project({ devices }));

describe('product semantics', () => {
  test('need no names or texts', () => {
    const plan = wired(
      unnamed('1.001', '1.001', '5.001', '5.001', '1.001'),
      actuator(
        'X',
        `A | | | 1.001 | w | 1/0/2 | 418.62\nA | | | 1.001 | rt | 1/0/1 | 418.51
        A | | | 5.001 | rt | 1/0/3 | 418.52\nA | | | 5.001 | w | 1/0/4 | 418.70\nA | | | 1.001 | w | 1/0/5 | 418.69`,
      ),
    );
    expect(brief(plan)).toEqual([
      ['Dimmer', { ...pair('1/0/2', '1/0/1'), brightness: pair('1/0/4', '1/0/3') }],
    ]);
    expect([plan.devices[0].why, plan.unused]).toEqual(['product semantics of 1.1.1', ['1/0/5']]);
  });

  test("are checked against the object's text and flags", () => {
    const plan = wired(
      unnamed('1.008', '5.001', '5.001'),
      actuator(
        'X',
        `A | | Move | 1.008 | w | 1/0/1 | 800.81\nA | | Feedback for height | 5.001 | rt | 1/0/2 | 800.56
        A | | | 5.001 | rt | 1/0/3 | 800.71`,
      ),
    );
    expect(brief(plan)).toEqual([['Cover', { ga: '1/0/1', position: { status_ga: '1/0/2' } }]]);
  });
});

describe('channels and flags', () => {
  const outputs = (first: string, second: string) =>
    actuator(
      'Switch actuator',
      `| Kanal A | Schalten | 1.001 | w | ${first}\n| Kanal A | Status | 1.001 | rt | 1/0/4
      | Kanal B | Schalten | 1.001 | w | ${second}\n| Kanal B | Status | 1.001 | rt | 1/0/3`,
    );
  const BITS = unnamed('1.001', '1.001', '1.001', '1.001', '1.001');

  test.for([
    ['after', '1/0/1 1/0/5', '1/0/2 1/0/5'],
    ['before', '1/0/5 1/0/1', '1/0/5 1/0/2'],
  ])('only listen to a central address that stands %s their own', ([, first, second]) => {
    const plan = wired(BITS, outputs(first, second));
    expect(brief(plan)).toEqual([
      ['BinarySwitch', { ...pair('1/0/1', '1/0/4'), listen_ga: '1/0/5' }],
      ['BinarySwitch', { ...pair('1/0/2', '1/0/3'), listen_ga: '1/0/5' }],
    ]);
    expect(plan.devices[0].room).toBe(null);
  });

  test('doubt an address that also moves another output', () => {
    expect(wired(BITS, outputs('1/0/1', '1/0/2 1/0/1')).devices.slice(0, 2)).toMatchObject([
      { sure: false, why: expect.stringContaining('1/0/1 also moves 1.1.1 Kanal B') },
      { sure: true },
    ]);
  });

  test('do not take a push button or a detector for an actuator', () => {
    const plan = wired(
      unnamed('1.001', '1.001', '1.001', '1.001'),
      actuator('X', '1 | Rocker | Switch | 1.001 | wt | 1/0/1\n1 | Rocker | Status | 1.001 | w | 1/0/2'),
      actuator(
        'Presence detector',
        '1 | Light | Manual on/off | 1.001 | w | 1/0/3\n1 | Light | Switch | 1.001 | rt | 1/0/4',
      ),
    );
    expect(plan.devices.filter(({ sure }) => sure)).toEqual([]);
  });

  test('beat the names, and leave out what is linked to nothing', () => {
    const plan = wired(
      '1/0/1 1.001 Desk light\n1/0/2 1.001 Sofa light\n1/0/3 1.001 Desk light status\n1/0/4 1.001 Sofa light status\n1/0/5 5.001 Desk light value',
      outputs('1/0/1', '1/0/2'),
    );
    expect(brief(plan).slice(0, 2)).toEqual([
      ['BinarySwitch', pair('1/0/1', '1/0/4')],
      ['BinarySwitch', pair('1/0/2', '1/0/3')],
    ]);
  });

  test("trust an object's subtype where the address has a wrong one", () => {
    const plan = wired(
      unnamed('9.002', '9.002'),
      actuator(
        'Controller',
        'A | | Current setpoint | 9.001 | rt | 1/0/1\nA | | Override setpoint | 9.002 | w | 1/0/2',
      ),
    );
    expect(brief(plan)).toEqual([
      ['Thermostat', { setpoint: { status_ga: '1/0/1', dpt: '9.001' }, shift: '1/0/2' }],
    ]);
  });
});

describe('functions', () => {
  const planned = (text: string, ...functions) => planOf(text, project({ functions }));

  test('give roles, a name and a room, and the names add what ETS has no role for', () => {
    const plan = planned(
      '1/0/1 1.008 East up/down\n1/0/2 1.007 X\n1/0/3 5.001 Y\n1/0/4 5.001 East position\n1/0/5 1.005 Wind',
      etsFunction(
        'Blind',
        'FT-7',
        '1/0/1 MoveUpDown',
        '1/0/2 StopStepUpDown',
        '1/0/3 CurrentAbsolutePositionBlindsPercentage',
        '1/0/5 WindAlarm',
      ),
    );
    expect(plan.devices[0]).toEqual({
      id: '1-0-1',
      name: 'Blind',
      room: 'Ground floor/Kitchen',
      kind: 'Cover',
      purpose: 'blind',
      sure: true,
      why: 'ETS function "Blind", names and types',
      options: { ga: '1/0/1', step: '1/0/2', position: pair('1/0/4', '1/0/3') },
    });
  });

  test('of the old form have one value, which is the command; and a role may be a bare id', () => {
    const plan = planned(
      unnamed('1.001', '3.007', '5.001'),
      etsFunction('Lamp', 'FT-2', '1/0/1 SwitchOnOff', '1/0/2 4a606e5c', '1/0/3 InfoDimmingValue'),
    );
    expect(brief(plan)).toEqual([['Dimmer', { ga: '1/0/1', brightness: '1/0/3', dim: '1/0/2' }]]);
  });

  test('listen to a command that they share, and are one thing if they share all', () => {
    const plan = planned(
      unnamed('1.001', '1.001', '1.001', '9.001', '9.001'),
      etsFunction('A', 'FT-1', '1/0/3 SwitchOnOff', '1/0/1 SwitchOnOff'),
      etsFunction('B', 'FT-1', '1/0/2 SwitchOnOff', '1/0/3 SwitchOnOff'),
      ...['Radiator', 'Floor'].map((name) =>
        etsFunction(name, 'FT-9', '1/0/4 TempRoom', '1/0/5 TempRoomSetpoint'),
      ),
    );
    expect(brief(plan)).toEqual([
      ['BinarySwitch', { ga: '1/0/1', listen_ga: '1/0/3' }],
      ['BinarySwitch', { ga: '1/0/2', listen_ga: '1/0/3' }],
      ['Thermostat', { temperature: '1/0/4', setpoint: '1/0/5' }],
    ]);
  });

  test('for a whole room make no device', () => {
    const plan = planned(
      '# Lights | Central\n1/0/1 1.001 Kitchen switch',
      etsFunction('Room', 'FT-1', '1/0/1 SwitchOnOff'),
    );
    expect(plan).toMatchObject({ devices: [], unused: ['1/0/1'] });
  });

  test('are doubted where a name or a type says otherwise', () => {
    const plan = planned(
      '1/0/1 1.001 Lamp status\n1/0/2 1.001 Lamp\n1/0/3 1.001 Spot\n1/0/4 9.001 Spot value',
      etsFunction('A', 'FT-1', '1/0/1 SwitchOnOff', '1/0/2 InfoOnOff'),
      etsFunction('B', 'FT-6', '1/0/3 SwitchOnOff', '1/0/4 DimmingValue'),
    );
    expect(plan.devices.slice(0, 2).map(({ sure, why }) => [sure, why.split('; but ')[1]])).toEqual([
      [false, "1/0/1 is called a status, but is the function's command"],
      [false, 'the type 9.001 of 1/0/4 does not fit its role DimmingValue'],
    ]);
  });
});
