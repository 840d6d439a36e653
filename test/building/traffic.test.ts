import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { planBuilding, TrafficEvidence } from '../../src/building';
import { doubtPatternOf, proposeDevice } from '../../src/building/planner/review';
import { seriesOf } from '../../src/building/traffic/evidence';
import { loadAddressBook } from '../../src/ets';
import { needShared } from '../support/needs';
import { bookOf, brief, pair } from './books';
import { evidenceOf, score, stripped } from './houses';
import { noise, simulatedTraffic, write } from './simulated-traffic';

const [BUTTON, ACTUATOR, MINUTE] = [0x1101, 0x1102, 60_000];

/** Someone switches on and off, and each of the followers answers from a sender of its own. */
const presses = (times: number, command: string, followers: string[], start = 0) =>
  Array.from({ length: times }, (_, n) => [
    write(start + n * 20 * MINUTE, BUTTON, command, 1 - (n % 2)),
    ...followers.map((status, k) =>
      write(start + n * 20 * MINUTE + 100 + k * 30, ACTUATOR + k, status, 1 - (n % 2)),
    ),
  ]).flat();
const planWith = (text: string, messages) => planBuilding(bookOf(text), { traffic: evidenceOf(messages) });
const sure = (plan) => plan.devices.filter((device) => device.sure).map(({ options }) => options);

describe('a status that follows its command', () => {
  const UNKNOWN = '1/0/1 - Katto qux\n1/0/2 - Katto zyx';

  test('is paired with it, whichever comes first in the file', () => {
    expect(planWith(UNKNOWN, presses(6, '1/0/2', ['1/0/1'])).devices).toMatchObject([
      { sure: true, options: pair('1/0/2', '1/0/1'), why: 'traffic, 1/0/1 followed 1/0/2 6 times' },
    ]);
  });

  const answered = (change) =>
    presses(8, '1/0/2', ['1/0/1']).map((message, n) => (n % 2 ? change(message, n) : message));
  test.for([
    ['once', presses(1, '1/0/2', ['1/0/1'])],
    [
      'once, in a recording that is added six times',
      Array(6)
        .fill(presses(1, '1/0/2', ['1/0/1']))
        .flat(),
    ],
    [
      'from the same sender',
      answered(({ time }, n) =>
        write(+time - +write(0, 0, '1/0/1', 0).time, BUTTON, '1/0/1', 1 - ((n >> 1) % 2)),
      ),
    ],
    ['minutes later', answered((message) => ({ ...message, time: new Date(+message.time + 3 * MINUTE) }))],
    [
      'as the answer to a read',
      answered(({ time, cemi }) => ({
        time,
        cemi: Buffer.from([...cemi.subarray(0, -1), cemi.at(-1) - 0x40]),
      })),
    ],
  ])('proves nothing %s', ([, messages]) => {
    expect(sure(planWith(UNKNOWN, messages))).toEqual([]);
  });

  test('is not that of a central command, or of a lamp that is used with it', () => {
    const text = '1/0/1 - Aa\n1/0/2 - Bb\n1/0/3 - Cc';
    expect(sure(planWith(text, presses(10, '1/0/1', ['1/0/2', '1/0/3'])))).toEqual([]);
  });

  test('is doubtful if neither the name nor the place agrees, as with a detector and the command of a logic', () => {
    expect(planWith('1/0/1 - Aa\n4/2/9 - Bb', presses(10, '1/0/1', ['4/2/9'])).devices).toMatchObject([
      { sure: false, why: expect.stringContaining('their names differ') },
    ]);
  });

  test('does not make a guarded device sure', () => {
    expect(brief(planWith('1/0/1 - Gate qux\n1/0/2 - Gate zyx', presses(6, '1/0/1', ['1/0/2'])))).toEqual([
      ['Door?', { ga: '1/0/1', pulse: 500 }],
    ]);
  });

  test('leaves a doubt where the names say the opposite, or where it never follows', () => {
    const named = '1/0/1 1.001 Desk light switch\n1/0/2 1.001 Desk light status';
    const silent = [write(-MINUTE, ACTUATOR, '1/0/2', 0), ...presses(8, '1/0/1', [])];
    expect(planWith(named, presses(6, '1/0/2', ['1/0/1'])).devices).toMatchObject([{ sure: false }]);
    expect(planWith(named, silent).devices[0].why).toContain('but 1/0/2 did not follow 1/0/1');
  });
});

describe('a pattern', () => {
  const lamps = (range: string, main: number, names: string[], more = '') =>
    `# ${range}\n${names.map((name, n) => `${main}/0/${n * 10} - ${name}${more} qux\n${main}/0/${n * 10 + 1} - ${name}${more} zyx`).join('\n')}\n`;
  const NAMES = ['Katto', 'Seinä', 'Peili', 'Piha'];
  const used = (count: number, main = 1) =>
    Array.from({ length: count }, (_, n) =>
      presses(4, `${main}/0/${n * 10}`, [`${main}/0/${n * 10 + 1}`], (n + main * 5) * MINUTE),
    ).flat();

  test('of three lamps holds for a fourth that nobody touched, and one of two is a guess', () => {
    const fourth = (count: number) => planWith(lamps('Valot', 1, NAMES), used(count)).devices[3];
    const options = pair('1/0/30', '1/0/31');
    expect(fourth(3)).toMatchObject({
      name: 'Piha',
      sure: true,
      options,
      why: 'traffic, what was seen of 3 devices that are named alike',
    });
    expect(fourth(2)).toMatchObject({ sure: false, options });
  });

  test('is a guess in a range of another sort', () => {
    const plan = planWith(lamps('Valot', 1, NAMES) + lamps('Ilmanvaihto', 2, ['Teho']), used(3));
    expect(plan.devices.map((device) => device.sure)).toEqual([true, true, true, true, false]);
  });

  test('makes no sure switch of the locks of lamps', () => {
    const plan = planWith(lamps('Valot', 1, NAMES) + lamps('Valot', 2, NAMES, ' lukko'), [
      ...used(4),
      ...used(4, 2),
    ]);
    expect(sure(plan).map(({ ga }) => ga)).toEqual(['1/0/0', '1/0/10', '1/0/20', '1/0/30']);
  });
});

describe("a telegram's size", () => {
  const DIMMER = '1/0/1 1.001 Hall light\n1/0/2 - Hall light value';

  test('settles the type of an address', () => {
    expect(planWith(DIMMER, [write(0, BUTTON, '1/0/2', [128])]).devices).toMatchObject([
      { kind: 'Dimmer', sure: true, why: 'names and types, the size of its telegrams' },
    ]);
  });

  test('settles nothing if the telegrams disagree', () => {
    const mixed = [[128], [1, 2], [90]].map((value, n) => write(n * MINUTE, BUTTON, '1/0/2', value));
    expect(brief(planWith(DIMMER, mixed))[0][0]).toBe('Dimmer?');
  });

  test('makes no set point of two bytes that are no temperature', () => {
    const kind = (value: number[]) =>
      brief(
        planWith('3/0/1 9.001 Hall temperature\n3/0/2 - Hall set point', [write(0, BUTTON, '3/0/2', value)]),
      )[0][0];
    expect([kind([0x0c, 0x1a]), kind([0, 210])]).toEqual(['Thermostat', 'Thermostat?']);
  });

  test('makes no sure switch of an address that is named for something else', () => {
    const text = '1/0/1 - Hall light colour temperature\n1/0/2 - Hall light colour temperature status';
    expect(sure(planWith(text, [write(0, BUTTON, '1/0/1', 1), write(MINUTE, ACTUATOR, '1/0/2', 0)]))).toEqual(
      [],
    );
  });

  test('casts doubt on a type that it does not fit', () => {
    const messages = [0, 1].map((n) => write(n * MINUTE, BUTTON, '1/0/1', [n]));
    expect(planWith('1/0/1 1.001 Hall light', messages).devices[0].why).toContain('do not fit its type');
  });
});

describe('a house without types, in an unknown language', () => {
  const FORMS = {
    switch: 'on on_status',
    dimmer: 'on dim brightness on_status brightness_status lock lock_status',
    cover: 'updown step position position_status direction tilt tilt_status',
    thermostat: 'temperature setpoint setpoint_status mode mode_status valve',
  };
  const WORDS = 'qa qe qi qo qu xa xe xi xo xu za ze zi zo zu ja je ji jo ju'.split(' ');
  const roles = [...new Set(Object.values(FORMS).join(' ').split(' '))];
  const lines = [];
  const things = 'Keittiö Eteinen Olohuone Parveke Makuuhuone Kylpy Varasto Työhuone'
    .split(' ')
    .flatMap((room, n) =>
      Object.entries(FORMS).map(([kind, form], k) => {
        const parts = Object.fromEntries(
          form.split(' ').map((role, at) => [role, `${k + 1}/0/${n * 10 + at}`]),
        );
        for (const [role, address] of Object.entries(parts))
          lines.push(
            `${address} - ${room} ${['peili', 'katto', 'kaihdin', 'patteri'][k]} ${WORDS[roles.indexOf(role)]}`,
          );
        return { kind, parts };
      }),
    );
  const book = bookOf(lines.join('\n'));
  const planned = (messages) => planBuilding(book, { traffic: evidenceOf(messages) });

  test.for([11, 12, 13])('is planned from the noisy day %i', (seed) => {
    const result = score(planned(simulatedTraffic(things, { seed, uses: 10 })), things);
    expect(result.wrong).toEqual([]);
    expect(result.right).toBeGreaterThanOrEqual(0.7);
    expect(result.sure).toBeGreaterThanOrEqual(0.45);
  });

  test('has no wrong sure device after a quiet day, and no sure one after pure noise', () => {
    for (const seed of [14, 15, 34]) {
      expect(
        score(planned(simulatedTraffic(things, { seed, uses: 1.5, unused: 0.6 })), things).wrong,
      ).toEqual([]);
      expect(sure(planned(noise(book.addresses, seed, 0, seed === 14 ? 20 : 200)))).toEqual([]);
    }
  });
});

test.for(['english-functions.knxproj', 'french.knxproj', 'coded-names.csv'])(
  'the real %s is planned without its types and role words',
  async (file, context) => {
    const book = await loadAddressBook(needShared(context, `houses/${file}`));
    const { things } = JSON.parse(
      readFileSync(needShared(context, `houses/${file.split('.')[0]}.labels.json`), 'utf8'),
    );
    const traffic = evidenceOf(simulatedTraffic(things, { seed: 21 }));
    const { right, sure: certain, wrong } = score(planBuilding(stripped(book, 21), { traffic }), things);
    expect([right >= 0.9, certain >= 0.8, wrong]).toEqual([true, true, []]);
  },
);

describe('the evidence', () => {
  test('keeps the latest writes, and does not let a timer push them out', () => {
    const changes = Array.from({ length: 300 }, (_, n) => write(n * MINUTE, ACTUATOR, '0/0/1', n % 2));
    const timer = Array.from({ length: 300 }, (_, n) => write((300 + n * 5) * MINUTE, ACTUATOR, '0/0/1', 1));
    const { times, values } = seriesOf(evidenceOf([...changes, ...timer]), 1);
    expect([times.length, values.filter((value) => value === 0).length]).toEqual([128, 63]);
  });

  test('passes over what is no group value, and refuses what is no message', () => {
    const { time, cemi } = write(0, BUTTON, '1/0/1', 1);
    const request = Buffer.from([0x11, ...cemi.subarray(1)]);
    const read = write(0, BUTTON, '1/0/1', 0, 0).cemi;
    const traffic = evidenceOf(
      [request, read, cemi.subarray(0, 7), cemi].map((bytes) => ({ time, cemi: bytes })),
    );
    expect([traffic.telegrams, traffic.addresses]).toEqual([1, ['1/0/1']]);
    expect(() => new TrafficEvidence().add({ time })).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
    );
    expect(() => planBuilding(bookOf(''), { traffic: 'bus.xml' })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  });
});

describe('for a review', () => {
  test('devices with the same doubt share a pattern, and guarded ones share none', () => {
    const names = ['Desk light', 'Sofa light', 'Gate', 'Barrier'];
    const lines = names.map(
      (name, n) => `1/${n}/1 ${n > 0 ? '1.001' : '-'} ${name} switch\n1/${n}/2 - ${name} status`,
    );
    const { devices } = planBuilding(
      bookOf(`${lines.join('\n')}\n2/0/1 - Blind up/down\n3/0/1 1.001 Hall light`),
    );
    const keys = devices.map(doubtPatternOf);
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 3, 4, 5]);
    expect(keys[5]).toBe(undefined);
  });

  test('one press offers the device that its addresses make, as a guess', () => {
    const traffic = evidenceOf([
      ...presses(1, '1/0/7', ['4/1/1']),
      write(200, ACTUATOR, '4/2/1', [255]),
      write(900, 9, '6/0/0', [12, 30]),
    ]);
    const options = { ...pair('1/0/7', '4/1/1'), brightness: { status_ga: '4/2/1' } };
    expect(proposeDevice(bookOf('1/0/7 - Katto'), traffic)).toMatchObject({
      name: 'Katto',
      sure: false,
      options,
    });
    expect(proposeDevice(undefined, new TrafficEvidence())).toBe(undefined);
  });
});
