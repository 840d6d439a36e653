import { describe, expect, test } from 'vitest';
import { planBuilding } from '../../src/building';
import { VOCABULARIES } from '../../src/building/vocabulary';
import { AddressBook } from '../../src/ets';
import { brief, pair, planOf } from './books';

const DIMMER = ['Dimmer', { ...pair('1/0/1', '1/0/2'), brightness: pair('1/0/4', '1/0/5'), dim: '1/0/3' }];
const COVER = ['Cover', { ga: '2/0/1', step: '2/0/2', position: pair('2/0/3', '2/0/4'), tilt: '2/0/5' }];
const THERMOSTAT = [
  'Thermostat',
  { temperature: '3/0/1', setpoint: pair('3/0/2', '3/0/3'), mode: '3/0/4', valve: '3/0/5' },
];
const TYPES = [
  ['1.001', '1.001', '3.007', '5.001', '5.001'],
  ['1.008', '1.007', '5.001', '5.001', '5.001'],
  ['9.001', '9.001', '9.001', '20.102', '5.001'],
];

describe('names', () => {
  test.for([
    [
      'Kitchen',
      'Kitchen light: on/off, status, dimming, brightness, brightness feedback',
      'Kitchen blind: up/down, stop, position, position status, slats',
      'Kitchen: temperature, set point, current set point, mode, valve',
    ],
    [
      'Küche',
      'Küche Deckenlicht: E/A, RM, DIM, WERT, RM WERT',
      'Küche Rollo: Auf/Ab, Stopp, Höhe, Status Höhe, Lamellenposition',
      'Küche: Isttemperatur, Sollwert, Aktueller Sollwert, Betriebsart, Stellgröße',
    ],
    [
      'Cuisine',
      'Cuisine plafonnier: M/A, état, variation, valeur, état valeur',
      'Cuisine volet: montée/descente, arrêt, position, retour position, lamelles',
      'Cuisine: température, consigne, état consigne, mode, vanne',
    ],
    [
      'Keuken',
      'Keuken verlichting: aan/uit, terugmelding, dimmen, waarde, status waarde',
      'Keuken rolluik: op/neer, stop, positie, status positie, lamellen',
      'Keuken: temperatuur, gewenste temperatuur, actuele gewenste temperatuur, modus, klep',
    ],
    [
      'Cucina',
      'Cucina luce: Cmd, St, regolazione, valore, stato valore',
      'Cucina tapparella: su/giù, arresto, posizione, stato posizione, lamelle',
      'Cucina: temperatura, setpoint, stato setpoint, modalità, valvola',
    ],
    [
      'Cocina',
      'Cocina luz: conmutación, estado, regulación, valor, estado valor',
      'Cocina persiana: subir/bajar, parar, posición, estado posición, lamas',
      'Cocina: temperatura, consigna, estado consigna, modo, válvula',
    ],
  ])('give a dimmer, a cover and a thermostat in the %s', ([room, ...things]) => {
    const lines = things.flatMap((thing, main) => {
      const [stem, words] = thing.split(': ');
      return words
        .split(', ')
        .map((word, index) => `${main + 1}/0/${index + 1} ${TYPES[main][index]} ${stem} ${word}`);
    });
    const plan = planOf(lines.join('\n'));
    expect(brief(plan)).toEqual([DIMMER, COVER, THERMOSTAT]);
    expect(plan.devices.map(({ id, name, room: found }) => [id, name, found])).toEqual(
      things.map((thing, main) => [`${main + 1}-0-1`, thing.split(':')[0], room]),
    );
    expect(plan).toMatchObject({ format: 'knxwire-building', version: 1, unused: [] });
  });

  test('take the role and the category from the ranges', () => {
    const plan = planOf(`# Lights | Switch\n1/0/1 1.001 Office\n# Lights | Status\n1/1/7 1.001 Office
      # Sockets | Switch\n2/0/1 1.001 Office\n# Sockets | Status\n2/1/1 1.001 Office`);
    expect(brief(plan)).toEqual([
      ['BinarySwitch', pair('1/0/1', '1/1/7')],
      ['BinarySwitch', pair('2/0/1', '2/1/1')],
    ]);
    expect(plan.devices.map(({ name }) => name)).toEqual(['Office (Lights)', 'Office (Sockets)']);
  });

  test('give colour lights, fans, scenes and sensors', () => {
    const plan =
      planOf(`1/0/1 1.001 Strip switch\n1/0/2 232.600 Strip colour\n1/0/3 7.600 Strip colour temperature
      1/1/1 1.001 Bar light\n1/1/2 5.001 Bar light red\n1/1/3 5.001 Bar light green\n1/1/4 5.001 Bar light blue
      2/0/1 1.001 Bath fan\n2/0/2 5.001 Bath fan speed
      3/0/1 18.001 Scenes // 1 = Dinner, 2 = Film night\n3/0/2 17.001 Garden scene
      4/0/1 9.004 Daylight\n4/0/2 1.001 Hall motion\n4/0/3 16.000 Message`);
    expect(brief(plan)).toEqual([
      ['Light', { ga: '1/0/1', rgb: '1/0/2', colourTemperature: '1/0/3' }],
      ['Light', { ga: '1/1/1', red: '1/1/2', green: '1/1/3', blue: '1/1/4' }],
      ['Fan', { ga: '2/0/1', speed: '2/0/2' }],
      ['Scene', { ga: '3/0/1', scene: 1 }],
      ['Scene', { ga: '3/0/1', scene: 2 }],
      ['Scene?', { ga: '3/0/2', scene: 1 }],
      ['Sensor', { ga: '4/0/1', dpt: '9.004' }],
      ['BinarySensor', { ga: '4/0/2' }],
    ]);
    expect(plan.devices[4]).toMatchObject({ id: '3-0-1-2', name: 'Film night' });
    expect(plan.unused).toEqual(['4/0/3']);
  });

  test('write down a type that is not the usual one, so that the plan needs no book', () => {
    expect(
      brief(planOf('1/0/1 1 Lamp switch\n1/0/2 5.004 Lamp value\n1/1/1 1 Spot switch\n1/1/2 5 Spot value')),
    ).toEqual([
      ['Dimmer', { ga: '1/0/1', brightness: { ga: '1/0/2', dpt: '5.004' } }],
      ['Dimmer', { ga: '1/1/1', brightness: { ga: '1/1/2', dpt: '5.001' } }],
    ]);
  });

  test('are completed by the descriptions where they repeat', () => {
    const plan = planOf(
      '1/0/1 1.001 Switch // Desk\n1/0/2 1.001 Switch // Sofa\n1/0/3 1.001 Status // Sofa\n1/0/4 5.001 Dimming value // Sofa',
    );
    expect(plan.devices.map(({ name, options }) => [name, options])).toEqual([
      ['Desk', { ga: '1/0/1' }],
      ['Sofa', { ...pair('1/0/2', '1/0/3'), brightness: '1/0/4' }],
    ]);
  });

  test('make no sensor of a command, which would be read', () => {
    const plan = planOf(
      '1/0/1 9.001 Wind threshold\n1/0/2 1.001 All motion detectors\n1/0/3 9.001 Frost set point',
    );
    expect(plan.devices).toEqual([]);
  });

  test('get past a slip where the layout agrees', () => {
    const plan = planOf(`1/0/1 1.001 Mirror light\n1/0/2 1.001 Desk light\n1/0/3 1.001 Aquarium light
      1/1/1 1.001 Mirror light status\n1/1/2 1.001 Desk light status\n1/1/3 1.001 Aqaurium light status`);
    expect(brief(plan)[2]).toEqual(['BinarySwitch', pair('1/0/3', '1/1/3')]);
  });

  test('find a room of the project, on the right floor', () => {
    const rooms = ['Ground floor', 'Top floor'].flatMap((floor) => [
      { name: floor, type: 'Floor', path: ['House'], functions: [] },
      { name: 'Snug', type: 'Room', path: ['House', floor], functions: [] },
    ]);
    rooms.push({ name: 'House', type: 'Building', path: [], functions: [] });
    const plan = planOf('# Top floor\n1/0/1 1.001 Snug light\n# Lights\n1/1/1 1.001 Snug lamp', { rooms });
    expect(plan.devices.map(({ room }) => room)).toEqual(['Top floor/Snug', null]);
  });
});

describe('no wrong pairing comes of', () => {
  const sure = (text: string) =>
    planOf(text)
      .devices.filter((device) => device.sure)
      .map(({ options }) => options);

  test.for([
    [
      'long names that differ in one digit',
      '1/0/1 1.001 Conference room ceiling light row 11\n1/0/2 1.001 Conference room ceiling light row 12 status',
    ],
    ['left and right', '1/0/1 1.001 Bed light left\n1/0/2 1.001 Bed light right status'],
    [
      'one name on two floors',
      '# Ground floor\n1/0/1 1.001 Hall light\n# First floor\n1/1/1 1.001 Hall light status',
    ],
    ['a light and a socket of one name', '# Lights\n1/0/1 1.001 Hall\n# Sockets\n2/0/1 1.011 Hall'],
    ['a lock', '1/0/1 1.001 Hall light\n1/0/2 1.001 Hall light lock\n1/0/3 1.001 Hall light lock status'],
    [
      'a step of the colour temperature',
      '1/0/1 1.001 Hall light\n1/0/2 3.007 Hall light colour temperature relative',
    ],
    [
      'dimming addresses of a socket',
      '1/0/1 1.001 Hall socket switch\n1/0/2 3.007 Hall socket dimming\n1/0/3 5.001 Hall socket value',
    ],
    [
      'a central address',
      '1/0/1 1.001 Hall light\n1/0/2 1.001 All lights\n# Central\n0/0/1 1.001 Ground floor lights',
    ],
    ['a spare channel', '1/0/1 1.001 Hall light\n1/0/2 1.001 Light spare\n1/0/3 1.001 Light spare status'],
    ['a word for a status that nobody knows', '1/0/1 1.001 Hall light\n1/0/2 1.001 Hall light ZST'],
    ['a bit of which nothing is known', '1/0/1 1.001 Hall light\n1/0/2 1.001 K7'],
  ])('%s', ([, text]) => {
    expect(sure(text)).toEqual([{ ga: '1/0/1' }]);
  });

  test('RM as a room', () => {
    expect(
      sure(
        '1/0/1 1.001 RM 6 Licht schalten\n1/0/2 1.001 RM 6 Licht Status\n1/0/3 1.001 RM7 Licht schalten\n1/0/4 1.001 RM7 Licht RM',
      ),
    ).toEqual([pair('1/0/1', '1/0/2'), pair('1/0/3', '1/0/4')]);
  });

  test('equal names, which only the layout tells apart', () => {
    expect(
      sure(
        '# Lights | Switch\n1/0/1 1.001 Hall\n1/0/2 1.001 Hall\n# Lights | Status\n1/1/1 1.001 Hall\n1/1/2 1.001 Hall',
      ),
    ).toEqual([pair('1/0/1', '1/1/1'), pair('1/0/2', '1/1/2')]);
  });

  test('a name that was copied and not changed', () => {
    const lamps = ['Desk', 'Sofa', 'Piano', 'Shelf', 'Mirror'];
    const lines = lamps.flatMap((lamp, n) => [
      `1/0/${n} 1.001 ${lamp} light`,
      `1/1/${n} 1.001 ${lamp} light status`,
    ]);
    const plan = planOf(
      [
        ...lines,
        '1/0/8 1.001 Bed light',
        '1/1/8 1.001 Cot light status',
        '1/1/9 1.001 Bed light status',
      ].join('\n'),
    );
    expect(plan.devices.at(-1)).toMatchObject({
      sure: false,
      why: expect.stringContaining('the layout says 1/1/8'),
    });
  });

  test('an untyped address', () => {
    expect(planOf('1/0/1 1.001 Hall light\n1/0/2 - Hall light value').devices).toMatchObject([
      { kind: 'Dimmer', sure: false, why: 'names and types; but 1/0/2 has no type' },
    ]);
  });

  test('the end positions and the direction of a blind', () => {
    expect(
      sure(
        '2/0/1 1.008 Blind up/down\n2/0/2 1.008 Blind up/down status\n2/0/3 1.001 Blind top position status',
      ),
    ).toEqual([{ ga: '2/0/1' }]);
  });
});

describe('in a language without a vocabulary', () => {
  const LAMPS = ['Keittiö katto', 'Keittiö seinä', 'Eteinen katto', 'Olohuone katto'];
  const each = (lines: (lamp: string, n: number) => string[]) => planOf(LAMPS.flatMap(lines).join('\n'));
  const run = (...parts: string[]) =>
    each((lamp, n) =>
      parts.map((part, index) => `1/0/${n * 10 + index + 1} ${part.replace(' ', ` ${lamp} `)}`),
    );

  test('the types say what the words mean', () => {
    const plan = run('1.001 kytkentä', '1.011 tila', '3.007 himmennys', '5.001 arvo', '5.001 arvo tila');
    expect(brief(plan)[0]).toEqual(DIMMER);
    expect(plan.devices.map(({ name, sure }) => sure && name)).toEqual(LAMPS);
  });

  test('so they do in a script without spaces', () => {
    const parts = ['1.001 开关', '1.011 反馈', '3.007 调光'];
    const lines = ['厨房', '卧室', '客厅'].flatMap((room, n) =>
      parts.map((part, index) => `1/${n}/${index + 1} ${part.replace(' ', ` ${room}`)}`),
    );
    expect(brief(planOf(lines.join('\n')))[0]).toEqual([
      'Dimmer',
      { ...pair('1/0/1', '1/0/2'), dim: '1/0/3' },
    ]);
  });

  test('pairs of bits are found, and are a guess', () => {
    const plan = run('1.001 kytkentä', '1.001 tila');
    expect(brief(plan)).toEqual(
      LAMPS.map((_, n) => ['BinarySwitch?', pair(`1/0/${n * 10 + 1}`, `1/0/${n * 10 + 2}`)]),
    );
  });

  test('a range that repeats another is found, and is a guess', () => {
    const plan = each((lamp, n) => [
      '# Valot | Kytkentä',
      `1/0/${n} 1.001 ${lamp}`,
      '# Valot | Tila',
      `1/1/${n} 1.001 ${lamp}`,
    ]);
    expect(brief(plan)).toEqual(LAMPS.map((_, n) => ['BinarySwitch?', pair(`1/0/${n}`, `1/1/${n}`)]));
  });

  test('a code that changes with the status is no part of the name', () => {
    const plan = each((lamp, n) => [`1/${n}/1 1.001 W_${lamp}`, `1/${n}/2 1.001 R_${lamp}_status`]);
    expect(plan.devices.map(({ name, options }) => [name, options])).toEqual(
      LAMPS.map((lamp, n) => [lamp, pair(`1/${n}/1`, `1/${n}/2`)]),
    );
  });
});

test('any book gives valid devices, unique ids, and each address to one device or to the unused', () => {
  const words = VOCABULARIES.flatMap((vocabulary) =>
    Object.values(vocabulary).map((list) => list.split(/\s+/)[0]),
  );
  const types =
    '- 1 1.001 1.001 1.007 1.008 1.011 1.017 1.100 3 3.007 5 5.001 5.001 5.004 5.010 6.010 7 7.600 9 9.001 9.002 14.068 18.001 20.102 232.600 9.999'.split(
      ' ',
    );
  let seed = 1;
  const pick = (list) => list[(seed = (seed * 48_271) % 2_147_483_647) % list.length];
  for (let round = 0; round < 12; round++) {
    const lines = Array.from(
      { length: 80 },
      (_, n) =>
        `${n % 20 ? '' : `# ${pick(words)} | ${pick(words)}\n`}1/${Math.floor(n / 20)}/${n % 20} ${pick(types)} ${pick(['Xa', 'Yb', 'Zc', ''])} ${pick(words)} ${pick([pick(words), 'status', ''])}`,
    );
    const { devices, unused } = planOf(lines.join('\n'));
    const addresses = JSON.stringify([devices.map(({ options }) => options), unused]).match(/\d+\/\d+\/\d+/g);
    expect([addresses.length, new Set(addresses).size]).toEqual([80, 80]);
    expect(new Set(devices.map(({ id }) => id)).size).toBe(devices.length);
  }
});

test('an empty book gives an empty plan, and anything but a book an error', () => {
  expect(planBuilding(new AddressBook([]))).toMatchObject({ devices: [], unused: [] });
  expect(() => planBuilding(Promise.resolve())).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
  );
});
