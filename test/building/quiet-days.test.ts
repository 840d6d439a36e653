// On a quiet day, slats behave like a height, and a lock or a drive like a switch.
import { expect, test } from 'vitest';
import { planBuilding } from '../../src/building';
import { bookOf } from './books';
import { evidenceOf, score } from './houses';
import { simulatedTraffic, write } from './simulated-traffic';

const ROOMS = 'Keittiö Eteinen Olohuone Parveke Makuuhuone Kylpy Varasto Työhuone Aula Ullakko'.split(' ');
const SIDES = ['vasen', 'oikea'];
const FORMS = {
  switch: 'on on_status lock lock_status',
  dimmer: 'on dim brightness on_status brightness_status lock lock_status',
  cover: 'updown step position position_status direction tilt tilt_status',
  thermostat: 'temperature setpoint setpoint_status mode mode_status valve',
};
const NOUNS = ['peili', 'katto', 'kaihdin', 'patteri'];
const WORDS = 'qa qe qi qo qu xa xe xi xo xu za ze zi zo zu ja je ji jo ju'.split(' ');
const ROLES = [...new Set(Object.values(FORMS).join(' ').split(' '))];

test.for([
  [1055, 'may be the status of the slats'],
  [1021, 'may be a lock or a drive'],
  [1006, 'may be a lock or a drive'],
] as const)('after the day %i, an address %s', ([seed, doubt]) => {
  const lines = [];
  const things = ROOMS.flatMap((room, n) =>
    Object.entries(FORMS).flatMap(([kind, form], k) =>
      SIDES.map((side, j) => {
        const parts = form.split(' ').map((role, at) => [role, `${k + 1}/0/${n * 20 + j * 8 + at}`]);
        for (const [role, address] of parts)
          lines.push(`${address} - ${room} ${NOUNS[k]} ${side} ${WORDS[ROLES.indexOf(role)]}`);
        return { kind, parts: Object.fromEntries(parts) };
      }),
    ),
  );
  const traffic = evidenceOf(simulatedTraffic(things, { seed, uses: 1.5, unused: 0.6 }));
  const plan = planBuilding(bookOf(lines.join('\n')), { traffic });
  expect(score(plan, things).wrong).toEqual([]);
  expect(plan.devices.map(({ why }) => why).join()).toContain(doubt);
});

test.for([
  [4, { sure: false, why: expect.stringContaining('may be a lock or a drive') }],
  [8, { sure: true }],
] as const)('what %i of 20 switches have shown is judged for one that nobody touched', ([used, expected]) => {
  const names = ROOMS.flatMap((room) => SIDES.map((side) => `${room} ${side}`));
  const book = bookOf(names.map((name, n) => `1/0/${n} - ${name} qux\n1/1/${n} - ${name} zyx`).join('\n'));
  const messages = Array.from({ length: used * 6 }, (_, at) => {
    const [time, n, value] = [at * 900_000, Math.floor(at / 6), at % 2];
    return [write(time, 0x1101, `1/0/${n}`, value), write(time + 100, 0x1102, `1/1/${n}`, value)];
  });
  const { devices } = planBuilding(book, { traffic: evidenceOf(messages.flat()) });
  expect(devices.find(({ id }) => id === '1-0-19')).toMatchObject(expected);
});
