import { describe, expect, test } from 'vitest';
import { planBuilding } from '../../src/building';
import { loadAddressBook } from '../../src/ets';
import { actuator, brief, etsFunction, pair, planOf, project } from './books';

const kinds = (text: string, options = {}) => brief(planOf(text, options)).map(([kind]) => kind);
const switched = (name: string) => `1/0/1 1.001 ${name} switch\n1/0/2 1.001 ${name} status`;
/** A run of addresses for each name. A part is its type and its role words. */
const runs = (names: string[], ...parts: string[]) =>
  names
    .flatMap((name, n) => parts.map((part, at) => `1/0/${n * 10 + at + 1} ${part.replace(' ', ` ${name} `)}`))
    .join('\n');
const PLACES = ['Keittiö katto', 'Eteinen', 'Olohuone katto', 'Parveke'];

describe('role words', () => {
  test('of one or two letters are learnt', () => {
    const plan = planOf(runs(PLACES, '1.001 K', '3.007 H', '5.001 AV', '1.011 K T', '5.001 AV T'));
    expect(brief(plan)[0]).toEqual([
      'Dimmer',
      { ...pair('1/0/1', '1/0/4'), brightness: pair('1/0/3', '1/0/5'), dim: '1/0/2' },
    ]);
    expect(plan.devices.map(({ name, sure }) => sure && name)).toEqual(PLACES);
  });

  test('an added R marks the status, and another added word is a guess, wherever the address lies', () => {
    const covers = (word: string) =>
      brief(planOf(runs(PLACES, '1.008 YA', '1.007 P', `5.001 ${word} KO`, '5.001 KO')))[0];
    const options = { ga: '1/0/1', step: '1/0/2', position: pair('1/0/4', '1/0/3') };
    expect([covers('R'), covers('Q')]).toEqual([
      ['Cover', options],
      ['Cover?', options],
    ]);
  });

  test('too rare to be learnt leave no sure switch beside a doubtful dimmer', () => {
    expect(kinds(`# Lights\n${runs(['Hall light'], '1.001 K', '1.001 K status', '5.001 AV')}`)).toEqual([
      'BinarySwitch?',
      'Dimmer?',
    ]);
  });

  test.for([
    ['Lys kjøkken', 'av/på, tilbakemelding, dimming, lysverdi, tilbakemelding lysverdi', 'Kjøkken'],
    ['Belysning kök', 'till/från, återkoppling, dimra, värde, återkoppling värde', 'Kök'],
    ['Lys køkken', 'tænd/sluk, tilbagemelding, dæmp, værdi, tilbagemelding værdi', 'Køkken'],
  ])('are known for the %s', ([name, words, room]) => {
    const types = ['1.001', '1.001', '3.007', '5.001', '5.001'];
    const plan = planOf(runs([name], ...words.split(', ').map((word, at) => `${types[at]} ${word}`)));
    const options = { ...pair('1/0/1', '1/0/2'), brightness: pair('1/0/4', '1/0/5'), dim: '1/0/3' };
    expect(plan.devices).toMatchObject([{ name, room, sure: true, options }]);
  });

  test('are not found inside a name by chance', () => {
    expect(kinds(switched('Licht Arbeitsblock'))).toEqual(['BinarySwitch']);
    expect(kinds(switched('Licht Flursperre'))).toEqual([]);
  });
});

describe('a guarded device', () => {
  test.for([
    [
      'a garage door',
      'Garage door, Garagentor, Porte de garage, Garagedeur, Basculante, Puerta garaje, Garasjeport, Garageport, Garage',
    ],
    ['a gate', 'Gate, Hoftor, Portail, Poort, Cancello, Portón, Grind, Havelåge'],
    [
      'a door',
      'Door opener, Türöffner, Gâche, Deuropener, Apriporta, Abrepuertas, Døråpner, Dörröppnare, Døråbner',
    ],
    ['a lock', 'Deadbolt, Motorschloss, Serrure, Deurslot, Serratura, Cerradura, Dørlås, Dörrlås'],
    [
      'an alarm system',
      'Alarm arm, Alarmanlage, Sirène, Inbraakalarm, Antifurto, Pánico, Innbruddsalarm, Inbrottslarm, Tyverialarm',
    ],
    ['a stove', 'Cooker, Küche Backofen, Cuisinière, Fornuis, Fornello, Horno, Komfyr, Spishäll, Komfur'],
    ['a valve', 'Stopcock, Gartenwasserventil, Électrovanne, Hoofdkraan, Vannstopp, Huvudkran, Hovedhane'],
  ])('is never sure: %s', ([what, names]) => {
    for (const name of names.split(', ')) {
      const why = expect.stringContaining(`it may be ${what},`);
      expect(planOf(switched(name)).devices, name).toMatchObject([{ sure: false, why }]);
    }
  });

  test('is found by the name of its function, and although its actuator is known', () => {
    const functions = [etsFunction('Garage door', 'FT-7', '1/0/1 MoveUpDown')];
    expect(kinds('# Blinds\n1/0/1 1.008 GA 1', project({ functions }))).toEqual(['Cover?']);
    const devices = [actuator('Switch actuator', 'A | Output A | Switch | 1.001 | w | 1/0/1')];
    expect(kinds('1/0/1 1.001 Herd', project({ devices }))).toEqual(['BinarySwitch?']);
  });

  test('keeps its room, and its contact stays a sensor', () => {
    expect(
      planOf(`${switched('Garage door')}\n2/0/1 1.001 Garage door closed contact`).devices,
    ).toMatchObject([
      { room: 'Garage', sure: false },
      { room: 'Garage', kind: 'BinarySensor', sure: true },
    ]);
  });

  test('is not the lamp or the blind beside one', () => {
    expect(kinds(switched('Gate light'))).toEqual(['BinarySwitch']);
    expect(kinds(`# Lights\n${switched('Front door')}`)).toEqual(['BinarySwitch']);
    expect(kinds(`# Lights\n${switched('Door opener')}`)).toEqual(['Door?']);
    expect(kinds('1/0/1 1.008 Terrace door blind up/down')).toEqual(['Cover']);
  });
});

describe('no sure device', () => {
  test('is a group, unless it is one of DALI', () => {
    expect(kinds(switched('Licht Küche ges'))).toEqual(['BinarySwitch?']);
    expect(kinds(switched('DALI group 3'))).toEqual(['BinarySwitch']);
  });

  test('is a spare output of a project', () => {
    const devices = [actuator('Switch actuator', 'A | Output A | Switch | 1.001 | w | 1/0/1')];
    expect(kinds('1/0/1 1.001 RESERVE 2', project({ devices }))).toEqual([]);
  });

  test('has addresses that the project links to nothing', () => {
    const devices = [actuator('Switch actuator', 'A | Output A | Switch | 1.001 | w | 1/0/1')];
    const functions = [etsFunction('Later', 'FT-1', '1/0/2 SwitchOnOff')];
    const text = '1/0/1 1.001 Desk\n1/0/2 1.001 Sofa\n1/0/3 9.001 Garden temperature';
    expect(kinds(text, project({ devices, functions }))).toEqual([
      'BinarySwitch',
      'BinarySwitch?',
      'Sensor?',
    ]);
  });
});

test("the central addresses in an ESF file's fifth column are listened to", async () => {
  const rows = [
    ['1/0/1', 'Desk light switch', '1/7/1 1/0/9 1/0/2'],
    ['1/0/2', 'Desk light status', ''],
    ['1/0/3', 'Sofa light switch', '1/7/1 1/0/9'],
    ['1/0/9', 'Evening lights switch', ''],
  ].map(
    ([address, name, more]) =>
      `House.Lights.${address}\t${name}\tEIS 1 'Switching' (1 Bit)\tLow\t${more}\r\n`,
  );
  const listen_ga = ['1/7/1', '1/0/9'];
  expect(brief(planBuilding(await loadAddressBook(Buffer.from(`House\r\n${rows.join('')}`))))).toEqual([
    ['BinarySwitch', { ...pair('1/0/1', '1/0/2'), listen_ga }],
    ['BinarySwitch', { ga: '1/0/3', listen_ga }],
  ]);
});

describe('a room', () => {
  const roomsOf = (names: string[], range = 'Licht', options = {}) =>
    planOf(
      `# ${range}\n${names.map((name, n) => `1/0/${n} 1.001 ${name} schalten`).join('\n')}`,
      options,
    ).devices.map(({ room }) => room);

  test("is on the name's own floor", () => {
    expect(roomsOf(['OG Bad', 'Küche'], 'Licht EG')).toEqual(['OG/Bad', 'EG/Küche']);
    expect(roomsOf(['OG Bad', 'Küche'], 'Licht EG/OG')).toEqual(['OG/Bad', 'Küche']);
  });

  test('takes no number from a channel or a count', () => {
    expect(roomsOf(['Flur 4.B2', 'Flur 2x Spot', 'Flur 2 Decke'])).toEqual(['Flur', 'Flur', 'Flur 2']);
  });

  test('is one, with or without its floor and in a short form', () => {
    expect(new Set(roomsOf(['EG Wohnzimmer Decke', 'Wohnzimmer Wand', 'Wohnz. Ecke']))).toEqual(
      new Set(['EG/Wohnzimmer']),
    );
  });

  test("that is guessed joins the project's rooms and floors", () => {
    const rooms = [
      { name: 'Haus', type: 'Building', path: [] },
      { name: 'Erdgeschoss', type: 'Floor', path: ['Haus'] },
      { name: 'Obergeschoss', type: 'Floor', path: ['Haus'] },
      { name: 'Wohnzimmer', type: 'BuildingPart', path: ['Haus', 'Erdgeschoss'] },
      { name: 'Bad', type: 'Room', path: ['Haus', 'Erdgeschoss'] },
    ].map((room) => ({ ...room, functions: [] }));
    expect(
      roomsOf(['Wohnzimmer Decke', 'EG Wohnzimmer Wand', 'EG Bad', 'OG Bad'], 'Licht', { rooms }),
    ).toEqual(['Erdgeschoss/Wohnzimmer', 'Erdgeschoss/Wohnzimmer', 'Erdgeschoss/Bad', 'Obergeschoss/Bad']);
  });
});

test('names lose codes and the leftovers of templates', () => {
  expect(planOf(switched('[xxx]@+RM2 Desk light (-M1)')).devices[0].name).toBe('Desk light');
  const coded = ['gaKUE_Spots', 'gaWOZ_Lampe'].flatMap((name, n) => [
    `1/${n}/1 1.001 ${name}_Schalten`,
    `1/${n}/2 1.001 ${name}_Status`,
  ]);
  expect(planOf(coded.join('\n')).devices.map(({ name }) => name)).toEqual(['Spots', 'Lampe']);
});
