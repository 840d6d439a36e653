import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createDevice } from '../../src/devices/kinds';
import { done, fakeClock, pair, pass, useWire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const both = (n) => ({ ga: `1/0/${n}`, status_ga: `1/1/${n}` });
const RED = { red: 255, green: 0, blue: 0 };
const BLUE = { red: 0, green: 0, blue: 255 };
const XY = [
  { x: 0.6, y: 0.3 },
  { x: 0.2, y: 0.2 },
];
const HS = { brightness: both(2), hue: both(3), saturation: both(4) };

describe.each([
  ['only rgb', { rgb: both(2) }, [RED, BLUE]],
  ['a switch and rgb', { ...both(1), rgb: both(2) }, [RED, BLUE]],
  ['a switch and rgb without statuses', { ga: '1/0/1', rgb: '1/0/2' }, [RED, BLUE]],
  ['rgb and the status of a switch', { status_ga: '1/1/1', rgb: both(2) }, [RED, BLUE]],
  ['a switch and primaries', { ...both(1), red: both(2), green: both(3), blue: both(4) }, [RED, BLUE]],
  ['a switch and rgbw', { ...both(1), rgbw: both(2) }, [RED, BLUE].map((rgb) => ({ ...rgb, white: 0 }))],
  ['only xyY', { xyY: both(2) }, XY],
  ['a switch and xyY', { ...both(1), xyY: both(2) }, XY],
  ['a brightness and rgb', { brightness: both(1), rgb: both(2) }, [RED, BLUE]],
  ['hue and saturation', HS, [0, 240].map((hue) => ({ hue, saturation: 100 }))],
])('a lamp with %s', (_, options, [first, second]) => {
  const isSecond = ({ rgb, xyY, hs }) =>
    hs ? hs.hue === 240 : 'x' in second ? Math.abs(xyY.x - 0.2) < 0.001 : rgb.blue > 0 && rgb.red === 0;

  test.each([{}, { lateStatus: 700 }])('keeps its brightness with a new colour: %j', async (quirks) => {
    const { device, actuator } = await pair('Light', options, quirks);
    await done(device.set({ colour: first, brightness: 20 }));
    await done(device.setColour(second));
    await pass(2000);
    const lit = { on: true, brightness: 20 };
    expect([actuator.state, device.state, isSecond(actuator.state)]).toMatchObject([lit, lit, true]);
  });

  test('goes dark at 0, and comes back in a new colour at its last brightness', async () => {
    const { device, actuator } = await pair('Light', options);
    await done(device.set({ colour: first, brightness: 40 }));
    await done(device.setBrightness(0));
    await pass(200);
    expect([actuator.state.on, device.state]).toMatchObject([false, { on: false, brightness: 0 }]);
    await done(device.set({ on: true, colour: second }));
    expect([actuator.state, isSecond(actuator.state)]).toMatchObject([{ on: true, brightness: 40 }, true]);
  });
});

test('"on" with an xyY colour that leaves the brightness out lights a dark lamp', async () => {
  const { device, actuator } = await pair('Light', { xyY: both(2) });
  await done(device.set({ on: true, xyY: XY[0] }));
  expect(actuator.state).toMatchObject({ on: true, brightness: 100 });
});

test('an xyY colour says nothing of a brightness that is unknown', async () => {
  const { device, written } = await pair('Light', { xyY: '1/0/2', autoread: false });
  for (const colour of XY) await done(device.setColour(colour));
  expect(device.state).toMatchObject({ on: null, brightness: null });
  // The last byte says that only the colour is valid.
  expect(written().map((line) => line.slice(-2))).toEqual(['02', '02']);
});

test('a brightness that is only reported is set by the colour', async () => {
  const { device, written } = await pair('Light', {
    ...both(1),
    brightness: { status_ga: '1/1/3' },
    rgb: both(2),
  });
  await done(device.setBrightness(20));
  expect(written()).toEqual(['1/0/1 01', '1/0/2 333333']);
});

test('hue and saturation are a byte each, and a wrong colour sends nothing', async () => {
  const { device, written } = await pair('Light', HS);
  for (const hs of [{ hue: 361, saturation: 5 }, { hue: 5 }, { hue: 5, saturation: 5, red: 1 }, 'red', null])
    expect(await done(device.set({ on: true, hs }))).toMatch(/^(INVALID_|VALUE_OUT_OF_RANGE)/);
  const hs = { hue: 120, saturation: 40 };
  expect(await done(device.set({ hs, colour: hs }))).toBe('INVALID_ARGUMENT');
  await done(device.set({ hs }));
  await pass(100);
  expect([written(), device.state.hs]).toEqual([['1/0/3 55', '1/0/4 66'], hs]);
  expect(() => createDevice('Light', { hue: '1/0/1' })).toThrow(/go together/);
});

test('the colour mode follows the last command, whoever gave it and whatever is reported', async () => {
  const { device, actuator, press } = await pair('Light', {
    ...both(1),
    rgb: both(2),
    colourTemperature: both(3),
  });
  const modes = [device.state.colourMode];
  for (const act of [
    () => device.setColour(RED),
    // It has this temperature already, so no value changes.
    () => device.setColourTemperature(2700),
    () => actuator.operate({ rgb: BLUE }),
    () => press('1/0/2', BLUE),
  ]) {
    act();
    await pass(200);
    modes.push(device.state.colourMode);
  }
  expect(modes).toEqual([null, 'rgb', 'colourTemperature', 'colourTemperature', 'rgb']);
});

test.each([
  ['reads it', {}, { missingStatus: ['brightness'] }, 100, 1],
  ['gives up after three reads', {}, { missingStatus: ['brightness'], unreadable: ['brightness'] }, null, 3],
  ['does not read against its options', { autoread: false }, { missingStatus: ['brightness'] }, null, 0],
  ['does not read what comes by itself', {}, { lateStatus: { brightness: 500 } }, 100, 0],
])('a lamp that is on without a level never shows 0, and %s', async (_, more, quirks, level, reads) => {
  const { device, actuator, telegrams, press } = await pair('Dimmer', {
    ...both(1),
    brightness: both(2),
    ...more,
  });
  await done(device.read());
  actuator.setQuirks(quirks);
  const states = [];
  device.on('change', (_old, state) => states.push(state));
  telegrams.length = 0;
  press('1/0/1', true);
  await pass(60_000);
  expect(states).not.toContainEqual({ on: true, brightness: 0 });
  expect(device.state).toEqual({ on: true, brightness: level });
  expect(telegrams.filter(({ service }) => service === 'GroupValue_Read')).toHaveLength(reads);
});
