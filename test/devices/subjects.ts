// What the random schedules do with each kind of device, and where its actuator must be afterwards.
//
// A subject gives `options`, `quirks`, and functions that draw a `command` or a `wall` press. Each has an `apply`,
// which moves a plain model of what the user meant. `check` holds the actuator against the model, in which
// `undefined` stands for what cannot be known. It returns whether it had anything to check.
import { expect } from 'vitest';

const maybe = (random, value, chance = 0.5) => (random.chance(chance) ? value : undefined);
const pair = (random, n, chance = 0.7) => ({ ga: `1/0/${n}`, status_ga: maybe(random, `1/1/${n}`, chance) });
const clamp = (value, [min, max] = [-Infinity, Infinity]) => Math.min(max, Math.max(min, value));
const CENTRAL = '0/0/1';

function statusQuirks(random, longest = 2000) {
  return {
    lateStatus: maybe(random, random.int(30, longest)),
    missingStatus: random.chance(0.15),
    unreadable: random.chance(0.2),
    echo: random.chance(0.3),
    bootTime: maybe(random, random.int(500, 9000), 0.2),
  };
}

const setting = (changes, model = changes) => ({ changes, apply: (state) => Object.assign(state, model) });
const toggling = {
  changes: { toggle: true },
  relative: true,
  apply: (state) => (state.on = state.on === undefined ? undefined : !state.on),
};
const switching = (random) => (random.chance(0.5) ? toggling : setting({ on: random.chance(0.5) }));

function checkOn(model, actuator) {
  if (model.on !== undefined) expect(actuator.on, 'on').toBe(model.on);
  return model.on !== undefined;
}

function BinarySwitch(random) {
  const invert = random.chance(0.3);
  return {
    options: { ...pair(random, 1), listen_ga: CENTRAL, invert },
    quirks: statusQuirks(random),
    command: () => switching(random),
    wall(on = random.chance(0.5)) {
      return { ...setting({ on }), address: random.pick(['1/0/1', CENTRAL]), value: on !== invert };
    },
    check: checkOn,
  };
}

function levelled(random, key, more = {}) {
  const full = more.stages ?? 100;
  const hasSwitch = random.chance(0.5);
  const limits = full === 100 ? maybe(random, [10, 80], 0.2) : undefined;
  const draw = () => (random.chance(0.2) ? 0 : random.int(1, full));
  const to = (level) => setting({ [key]: level }, level > 0 ? { on: true, level } : { on: false });
  return {
    options: {
      ...(hasSwitch && pair(random, 1)),
      [key]: { ...pair(random, 2), listen_ga: CENTRAL },
      ...more,
    },
    quirks: {
      ...statusQuirks(random),
      fadeTime: maybe(random, random.int(200, 4000)),
      reportEvery: maybe(random, 20),
      limits: limits && { [key]: limits },
    },
    command(level = draw()) {
      if (level > 0 && random.chance(0.15)) return { ...to(level), changes: { on: true, [key]: level } };
      return random.chance(0.5) ? switching(random) : to(level);
    },
    wall(level = draw()) {
      return { ...to(level), address: random.pick(['1/0/2', CENTRAL]), value: level };
    },
    check(model, actuator) {
      if (model.on && model.level !== undefined) expect(actuator[key], key).toBe(clamp(model.level, limits));
      return checkOn(model, actuator);
    },
  };
}

const Dimmer = (random) => levelled(random, 'brightness');
const Fan = (random) => levelled(random, 'speed', { stages: maybe(random, 3) });

/** A lamp that is dimmed by its colour, or has hue and saturation. Its colours are pure, so that rounding keeps them. */
function colourAndBrightness(random) {
  const wiring = random.pick(['rgb', 'switched', 'hs']);
  const hs = wiring === 'hs';
  const paint = (name = random.pick(['red', 'green', 'blue'])) => {
    const colour = hs
      ? { hue: { red: 0, green: 120, blue: 240 }[name], saturation: 100 }
      : { red: 0, green: 0, blue: 0, [name]: 255 };
    return setting({ on: true, colour }, { on: true, rgb: colour });
  };
  const dim = (level = random.int(1, 100)) => setting({ brightness: level }, { on: true, level });
  return {
    options: {
      ...(wiring === 'switched' && pair(random, 1)),
      ...(hs
        ? { brightness: pair(random, 2), hue: pair(random, 3), saturation: pair(random, 4) }
        : { rgb: pair(random, 2) }),
    },
    quirks: statusQuirks(random),
    command: () => random.pick([switching, () => paint(), () => dim()])(random),
    check(model, actuator) {
      if (model.on && model.level) expect(actuator.brightness, 'brightness').toBe(model.level);
      const lit = (rgb) => Object.keys(rgb).filter((name) => rgb[name] > 0);
      if (model.on && model.rgb)
        expect(hs ? actuator.hs : lit(actuator.rgb)).toEqual(hs ? model.rgb : lit(model.rgb));
      return checkOn(model, actuator);
    },
  };
}

function Light(random) {
  if (random.chance(0.5)) return colourAndBrightness(random);
  const wiring = random.pick(['switched', 'rgb', 'primaries']);
  const status = random.chance(0.7) ? 1 : 0;
  const colours =
    wiring === 'primaries'
      ? { red: pair(random, 2, status), green: pair(random, 3, status), blue: pair(random, 4, status) }
      : { rgb: pair(random, 2, status) };
  const draw = () => ({ red: random.int(1, 255), green: random.int(0, 255), blue: random.int(0, 255) });
  const to = (rgb) => setting({ rgb }, wiring === 'switched' ? { rgb } : { rgb, on: true });
  return {
    options: { ...(wiring === 'switched' && pair(random, 1)), ...colours },
    quirks: statusQuirks(random),
    command: () => (random.chance(0.5) ? switching(random) : to(draw())),
    wall:
      wiring === 'primaries' ? undefined : (rgb = draw()) => ({ ...to(rgb), address: '1/0/2', value: rgb }),
    check(model, actuator) {
      if (model.rgb && (model.on || wiring === 'switched')) expect(actuator.rgb).toEqual(model.rgb);
      return checkOn(model, actuator);
    },
  };
}

function Cover(random) {
  const timed = random.chance(0.5);
  const invert = random.chance(0.3);
  const travelTime = timed || random.chance(0.6) ? { up: 12_000, down: 10_000 } : undefined;
  const halts = random.chance(0.5) ? 'stop' : 'step';
  const stopped = { position: undefined };
  const toEnd = (down) => setting(down ? { close: true } : { open: true }, { position: down ? 100 : 0 });
  return {
    options: {
      ga: '1/0/1',
      listen_ga: CENTRAL,
      invert,
      [halts]: '1/0/2',
      travelTime,
      moving: maybe(random, '1/1/4', 0.3),
      ...(timed
        ? { startPosition: 0 }
        : { position: { ga: '1/0/3', status_ga: '1/1/3', invert: random.chance(0.3) } }),
    },
    quirks: { ...statusQuirks(random, 1500), reportEvery: maybe(random, 10) },
    command: () =>
      random.pick([
        toEnd(random.chance(0.5)),
        setting({ stop: true }, stopped),
        { ...setting({ position: random.int(1, 99) }), relative: timed },
        { ...setting({ position: random.int(1, 99) }), relative: timed },
      ]),
    wall(down = random.chance(0.5)) {
      if (random.chance(0.3)) return { ...setting({}, stopped), address: '1/0/2', value: true };
      return { ...toEnd(down), address: random.pick(['1/0/1', CENTRAL]), value: down !== invert };
    },
    // Without a status, nobody can know what a wall switch did while the link was down.
    remembers: timed,
    check(model, actuator, device, blind) {
      expect([actuator.moving, device.moving ?? null]).toEqual([null, null]);
      if (timed && device.position !== null && !blind)
        expect(Math.abs(device.position - actuator.position), 'estimate').toBeLessThanOrEqual(2);
      if (model.position === undefined) return false;
      // A timed stop may be half a second late.
      expect(Math.abs(actuator.position - model.position), 'position').toBeLessThanOrEqual(timed ? 7 : 0);
      return true;
    },
  };
}

function steppedThermostat(random) {
  const shiftStep = maybe(random, random.pick([0.1, 0.5, 0.5]));
  const limits = maybe(random, [-2, 2], 0.3);
  const unknown = { setpoint: undefined };
  const mode = (name = random.pick(['comfort', 'standby'])) =>
    setting({ mode: name }, { mode: name, ...unknown });
  const others = [mode, () => setting({ step: random.pick(['up', 'down']) }, unknown)];
  return {
    options: { setpoint: { status_ga: '1/1/2' }, step: '1/0/3', shiftStep, mode: pair(random, 4) },
    quirks: { ...statusQuirks(random), limits: limits && { step: limits } },
    command: () =>
      random.chance(0.25)
        ? random.pick(others)()
        : { ...setting({ setpoint: random.int(37, 47) / 2 }), relative: true },
    wall: () => ({ ...setting({}, unknown), address: '1/0/3', value: random.chance(0.5) }),
    check(model, actuator) {
      if (model.mode) expect(actuator.mode).toBe(model.mode);
      if (model.setpoint !== undefined) expect(actuator.setpoint, 'set point').toBe(model.setpoint);
      return (model.setpoint ?? model.mode) !== undefined;
    },
  };
}

function airConditioner(random) {
  const fanStages = maybe(random, 3);
  const controllerModes = { heat: 4, cool: 1, dry: 30 };
  const speed = (fanSpeed = random.int(1, fanStages ?? 100)) =>
    setting({ fanSpeed }, { fanSpeed, fanAuto: false });
  return {
    options: {
      fanSpeed: pair(random, 1),
      fanStages,
      ...(random.chance(0.5)
        ? { fanZeroIsAuto: true }
        : { fanAuto: { ...pair(random, 2), invert: random.chance(0.5) } }),
      swing: pair(random, 3),
      controllerMode: pair(random, 4, 0),
      controllerModes,
      humidity: '1/1/5',
    },
    quirks: statusQuirks(random),
    command: () =>
      random.pick([
        speed(),
        speed(),
        setting({ fanAuto: true }, { fanAuto: true, fanSpeed: undefined }),
        setting({ fanAuto: false }),
        setting({ swing: random.chance(0.5) }),
        setting({ controllerMode: random.pick(Object.keys(controllerModes)) }),
      ]),
    operate: () => ({ humidity: random.int(20, 40) }),
    check(model, actuator) {
      const known = Object.entries(model).filter(([, value]) => value !== undefined);
      expect(actuator).toMatchObject(Object.fromEntries(known));
      return known.length > 0;
    },
  };
}

function Thermostat(random) {
  if (random.chance(0.45)) return random.pick([steppedThermostat, steppedThermostat, airConditioner])(random);
  const shifted = random.chance(0.8);
  const shiftStep = maybe(random, 0.5);
  const shift = pair(random, 3);
  const limits = shifted ? maybe(random, [-3, 3], 0.4) : undefined;
  const bits = random.chance(0.3);
  const modes = bits
    ? { comfort: '1/0/5', economy: '1/0/6', hvacStatus: '1/1/7' }
    : { mode: pair(random, 4) };
  const late = () => maybe(random, random.int(30, 2500)) ?? 0;
  const mode = (name = random.pick(['comfort', 'standby', 'economy'])) =>
    setting({ mode: name }, { mode: name, setpoint: undefined });
  // A limit that the controller keeps to itself cannot be told from a new mode's base that comes with it.
  const withModes = !limits || shift.status_ga;
  return {
    options: {
      ...modes,
      ...(shifted ? { setpoint: { status_ga: '1/1/2' }, shift, shiftStep } : { setpoint: pair(random, 2) }),
    },
    quirks: {
      ...statusQuirks(random),
      lateStatus: { setpoint: late(), ...(shifted && { shift: late() }) },
      // A set point that is neither reported nor readable leaves nothing to go by.
      ...(shifted &&
        random.pick([
          { unreadable: false },
          { missingStatus: false },
          { missingStatus: false, unreadable: ['shift'] },
        ])),
      limits: limits && { shift: limits },
    },
    command: () =>
      withModes && random.chance(0.2)
        ? mode()
        : { ...setting({ setpoint: random.int(34, 52) / 2 }), relative: shifted },
    wall(kelvin = random.int(-4, 4) / 2) {
      if (!shifted) return { ...setting({ setpoint: 21 + kelvin }), address: '1/0/2', value: 21 + kelvin };
      return { ...setting({}, { setpoint: undefined }), address: '1/0/3', value: kelvin / (shiftStep ?? 1) };
    },
    remembers: shifted,
    check(model, actuator) {
      if (model.mode) expect(actuator.mode).toBe(model.mode);
      if (model.setpoint === undefined) return !!model.mode;
      const base = actuator.setpoint - actuator.shift;
      expect(actuator.setpoint, 'set point').toBeCloseTo(base + clamp(model.setpoint - base, limits), 1);
      return true;
    },
  };
}

function Scene(random) {
  return {
    options: { ga: '1/0/1', scene: 3 },
    quirks: {},
    command: () => setting({ activate: true }, { active: true }),
    wall(scenenumber = random.int(2, 4)) {
      return {
        ...setting({ active: scenenumber === 3 }),
        address: '1/0/1',
        value: { save_recall: 0, scenenumber },
      };
    },
    check(model, actuator, device, blind) {
      if (model.active === undefined) return false;
      expect(actuator.active).toBe(model.active);
      if (!blind) expect(device.active).toBe(model.active);
      return true;
    },
  };
}

function Notification(random) {
  const text = () => `Text ${random.int(0, 99)}`;
  return {
    options: pair(random, 1),
    quirks: statusQuirks(random),
    command: () => setting({ text: text() }),
    wall: (value = text()) => ({ ...setting({ text: value }), address: '1/0/1', value }),
    check: (model, actuator) => model.text !== undefined && (expect(actuator.text).toBe(model.text), true),
  };
}

function Lock(random) {
  const invert = random.chance(0.3);
  return {
    options: { ...pair(random, 1), invert },
    quirks: statusQuirks(random),
    command: () => setting({ locked: random.chance(0.5) }),
    wall: (locked = random.chance(0.5)) => ({
      ...setting({ locked }),
      address: '1/0/1',
      value: locked !== invert,
    }),
    check: (model, actuator) =>
      model.locked !== undefined && (expect(actuator.locked).toBe(model.locked), true),
  };
}

function Value(random) {
  return {
    options: { ...pair(random, 1), dpt: random.pick(['20.102', '7.001', '14.068']) },
    quirks: statusQuirks(random),
    command: () => setting({ value: random.int(0, 4) }),
    wall: (value = random.int(0, 4)) => ({ ...setting({ value }), address: '1/0/1', value }),
    check: (model, actuator) => model.value !== undefined && (expect(actuator.value).toBe(model.value), true),
  };
}

function Door(random) {
  const drive = random.pick(['one input', 'one input', 'two inputs', 'direction']);
  const pulse = drive === 'direction' ? undefined : random.pick([0, 300, 1000]);
  const single = drive === 'one input';
  const contact = (ga) => ({ ga, invert: random.chance(0.3) });
  const toEnd = (status) => setting(status === 'open' ? { open: true } : { close: true }, { status });
  const draw = () =>
    single && random.chance(0.3)
      ? setting({ trigger: true }, { status: undefined })
      : { ...toEnd(random.pick(['open', 'closed'])), relative: single };
  return {
    options: {
      ...(drive === 'two inputs' ? { openPulse: '1/0/1', closePulse: '1/0/2' } : { ga: '1/0/1' }),
      pulse,
      closed: contact('1/1/1'),
      opened: maybe(random, contact('1/1/2')),
      travelTime: 5000,
    },
    quirks: { ...statusQuirks(random, 900), missingStatus: false },
    command: draw,
    remembers: single,
    check(model, actuator, _device, _blind, telegrams, results) {
      const written = telegrams.filter(
        ({ ours, service, destination }) =>
          ours && service === 'GroupValue_Write' && destination.startsWith('1/0/'),
      );
      if (pulse !== undefined) {
        const given = results.filter((result) => result === 'confirmed').length;
        const doubtful = results.filter((result) => /UNKNOWN|NOT_CONFIRMED|NOT_STOPPED/.test(result)).length;
        const bits = written.map(({ data }) => data[0]).join('');
        const ones = bits.replaceAll('0', '').length;
        expect(ones, 'pulses').toBeGreaterThanOrEqual(given);
        expect(ones, 'pulses').toBeLessThanOrEqual(given + doubtful);
        if (pulse > 0) expect(bits, 'each pulse has its end').not.toMatch(/11|1$/);
      }
      if (model.status !== undefined) expect(actuator.status).toBe(model.status);
      return written.length > 0;
    },
  };
}

/** These take no commands, so only their state is checked. */
const sensing = (options, draw) => (random) => ({
  options,
  quirks: statusQuirks(random),
  operate: () => draw(random),
  check: () => true,
});

function ExposedValue(random) {
  return {
    options: { ga: '1/0/1', dpt: '5.010', cooldown: maybe(random, 800) },
    quirks: {},
    command: () => setting({ value: random.int(0, 3) }),
    check(model, _actuator, _device, _blind, telegrams) {
      if (model.value === undefined) return false;
      expect(telegrams.findLast(({ destination }) => destination === '1/0/1').data[0]).toBe(model.value);
      return true;
    },
  };
}

function Clock() {
  return {
    options: { time: '1/0/1', timeZone: 'UTC' },
    quirks: {},
    command: () => setting({ send: true }),
    check(_model, _actuator, _device, _blind, telegrams) {
      const times = telegrams.filter(({ destination }) => destination === '1/0/1');
      for (const { data, time } of times) {
        const age = time.getUTCMinutes() * 60 + time.getUTCSeconds() - (data[1] * 60 + data[2]);
        expect(age, 'age of the time').toBeLessThanOrEqual(3);
      }
      return times.length > 0;
    },
  };
}

export const SUBJECTS = {
  BinarySwitch,
  Dimmer,
  Fan,
  Light,
  Cover,
  Thermostat,
  Scene,
  Notification,
  Door,
  Lock,
  Value,
  Sensor: sensing({ ga: '1/1/1', dpt: '9.001' }, (random) => ({ value: random.int(-10, 20) })),
  BinarySensor: sensing({ ga: '1/1/1', invert: true }, (random) => ({ on: random.chance(0.5) })),
  Weather: sensing({ rain: '1/1/1', windSpeed: '1/1/2' }, (random) => ({
    rain: random.chance(0.5),
    windSpeed: random.int(0, 20),
  })),
  ExposedValue,
  Clock,
};
