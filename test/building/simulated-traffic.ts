// Days of traffic for a building whose devices are known. It models people and actuators, and knows nothing of the planner.
import { seededRandom } from '../../src/simulator/random';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const START = Date.UTC(2025, 2, 3);
const APP = 0x11fa;

/** A thing names its addresses by role: `on`, `on_status`, `dim`, `brightness`, `updown`, `step`, `position` and so on. */
export interface Thing {
  kind: string;
  parts: Record<string, string>;
}

const byte = (value: number) => [Math.max(0, Math.min(255, Math.round(value)))];
function float(value: number) {
  let [mantissa, exponent] = [value * 100, 0];
  for (; Math.abs(mantissa) > 2047; exponent++) mantissa /= 2;
  const bits = Math.round(mantissa) & 0xfff;
  return [((bits & 0x800) >> 4) | (exponent << 3) | ((bits >> 8) & 7), bits & 0xff];
}

/** A write as a recording holds it. A number is a value of up to six bits, and an array is bytes. */
export function write(time: number, sender: number, address: string, value: number | number[], apci = 0x80) {
  const [main, middle, sub] = address.split('/').map(Number);
  const data = typeof value === 'number' ? [apci | value] : [apci, ...value];
  const header = [0x29, 0, 0xbc, 0xe0, sender >> 8, sender & 0xff, (main << 3) | middle, sub, data.length, 0];
  return { time: new Date(START + Math.round(time)), cemi: Buffer.from([...header, ...data]) };
}

interface Options {
  seed: number;
  /** How often a thing is used on a day, on average. */
  uses?: number;
  /** The share of things that nobody uses on a day. */
  unused?: number;
  days?: number;
  /** Addresses of no thing, with their types. Some of them carry random values. */
  others?: { address: string; dpt: string | null }[];
  /** The address of "all off". */
  central?: string;
}

export function* simulatedTraffic(
  things: Thing[],
  { seed, uses = 6, unused = 0.25, days = 1, others = [], central = '31/7/255' }: Options,
) {
  const random = seededRandom(seed, 'traffic');
  const between = (least: number, most: number) => least + random() * (most - least);
  const pick = (list) => list[Math.floor(random() * list.length)];
  // Most happens in the morning and in the evening.
  const moment = () => pick([between(6, 8), between(17, 23), between(17, 23), between(6, 23)]) * HOUR;
  let events = [];
  const send = (time, sender, address, value) => {
    if (address === undefined || random() < 0.01) return;
    events.push(write(time, sender, address, value));
    // Nobody acknowledged it, so the bus repeats it.
    if (random() < 0.02) events.push(write(time + 20, sender, address, value));
  };

  const actuators = Array.from({ length: Math.ceil(things.length / 6) }, (_, n) => ({
    sender: 0x1200 + n,
    delay: between(40, 500),
    onlyChanges: random() < 0.6,
    timer: random() < 0.35 ? pick([5, 10, 30]) * MINUTE : 0,
    reportsOnTheWay: random() < 0.3,
    fade: pick([0, 0, 800, 2000]),
  }));
  const models = things.map(({ kind, parts }, n) => ({
    kind,
    parts,
    actuator: actuators[Math.floor(n / 6)],
    button: 0x2100 + Math.floor(n / 3),
    travel: between(15, 60) * SECOND,
    state: {
      on: 0,
      level: 0,
      position: 0,
      tilt: 0,
      setpoint: 21,
      shift: 0,
      mode: 1,
      temperature: between(19, 23),
    },
    busyUntil: 0,
    reported: new Map(),
  }));
  const lamps = models.filter(({ parts }) => parts.on);
  const covers = models.filter(({ parts }) => parts.updown);

  function report({ actuator, parts, reported }, time, role, value) {
    if (actuator.onlyChanges && String(reported.get(role)) === String(value)) return;
    reported.set(role, value);
    send(time + actuator.delay * between(0.7, 1.5), actuator.sender, parts[role], value);
  }
  function setLevel(model, time, level) {
    Object.assign(model.state, { level, on: Number(level > 0) });
    report(model, time, 'on_status', model.state.on);
    report(model, time + 60 + model.actuator.fade, 'brightness_status', byte(level));
  }
  function drive(model, time, target, stopAfter = Infinity) {
    const { state, travel, actuator } = model;
    const [from, way] = [state.position, Math.sign(target - state.position)];
    const duration = Math.min(stopAfter, (Math.abs(target - from) / 255) * travel);
    const at = (elapsed) => from + (way * 255 * elapsed) / travel;
    if (way !== 0) report(model, time, 'direction', Number(way > 0));
    for (let t = 3000; actuator.reportsOnTheWay && t < duration; t += 3000)
      report(model, time + t, 'position_status', byte(at(t)));
    [state.position] = byte(at(duration));
    if (way !== 0) state.tilt = way > 0 ? 255 : 0;
    report(model, time + duration, 'position_status', [state.position]);
    report(model, time + duration + 50, 'tilt_status', [state.tilt]);
    model.busyUntil = time + duration;
  }

  function useLamp(model, time, sender) {
    const { parts, state } = model;
    const choice = random();
    if (parts.lock && choice > 0.8) {
      for (const [at, value] of [
        [time, 1],
        [time + 10 * MINUTE, 0],
      ]) {
        send(at, sender, parts.lock, value);
        report(model, at, 'lock_status', value);
      }
    } else if (parts.dim && choice < 0.3) {
      const [up, held] = [state.level < 128, between(0.4, 2.5) * SECOND];
      send(time, sender, parts.dim, up ? 9 : 1);
      send(time + held, sender, parts.dim, up ? 8 : 0);
      setLevel(model, time + held, Math.max(3, byte(state.level + ((up ? 1 : -1) * held) / 20)[0]));
    } else if (parts.brightness && choice < 0.5) {
      const level = byte(between(10, 255));
      send(time, APP, parts.brightness, level);
      setLevel(model, time, level[0]);
    } else {
      // Now and then somebody switches on what is on.
      const on = random() < 0.9 ? 1 - state.on : state.on;
      send(time, sender, parts.on, on);
      setLevel(model, time, on && (state.level || 255));
    }
  }
  function useCover(model, time, sender) {
    const { parts, state } = model;
    const choice = random();
    if (parts.position && choice < 0.3) {
      const target = byte(between(0, 255));
      send(time, APP, parts.position, target);
      drive(model, time, target[0]);
    } else if (parts.tilt && choice < 0.5) {
      [state.tilt] = byte(between(0, 255));
      send(time, APP, parts.tilt, [state.tilt]);
      report(model, time + 1200, 'tilt_status', [state.tilt]);
    } else {
      const down = Number(state.position < 128);
      const stopAfter = random() < 0.4 ? between(2 * SECOND, model.travel / 2) : Infinity;
      send(time, sender, parts.updown, down);
      if (stopAfter < Infinity) send(time + stopAfter, sender, parts.step, pick([0, 1]));
      drive(model, time, down * 255, stopAfter);
    }
  }
  function useThermostat(model, time, sender) {
    const { parts, state } = model;
    if (parts.mode && random() < 0.4) {
      state.mode = pick([1, 2, 3]);
      send(time, APP, parts.mode, [state.mode]);
      report(model, time, 'mode_status', [state.mode]);
      return;
    }
    state.shift = pick([-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2]);
    state.setpoint = 21 + state.shift;
    send(time, sender, parts.shift ?? parts.setpoint, float(parts.shift ? state.shift : state.setpoint));
    report(model, time, 'shift_status', float(state.shift));
    report(model, time + 40, 'setpoint_status', float(state.setpoint));
  }
  function use(model, time) {
    const act = model.parts.on ? useLamp : model.parts.updown ? useCover : useThermostat;
    if (time < model.busyUntil) return;
    model.busyUntil = time + 3 * SECOND;
    act(model, time, random() < 0.8 ? model.button : APP);
  }

  const chatty = others.filter(() => random() < 0.5);
  for (let day = 0; day < days; day++) {
    const agenda = [];
    const plan = (time, act) => agenda.push({ time: day * DAY + time, act });
    const used = models.filter(() => random() >= unused);
    used.forEach((model, index) => {
      const times = Math.round(uses * between(0.3, 1.7) * (model.kind === 'thermostat' ? 0.5 : 1));
      // Some things are mostly used together with the next, as the two lamps of one room are.
      const together = random() < 0.15 ? used[index + 1] : undefined;
      for (let n = 0; n < times; n++) {
        const time = moment();
        plan(time, (at) => use(model, at));
        if (together && random() < 0.8) plan(time + between(300, 2500), (at) => use(together, at));
        if (random() < 0.1) plan(time + between(0, 400), (at) => use(pick(used), at));
      }
    });
    for (const hour of [8.2, 23.3]) {
      plan(hour * HOUR, (at) => {
        send(at, 0x1101, central, 0);
        lamps.forEach((lamp, n) => setLevel(lamp, at + n * 25, 0));
      });
    }
    // A scene and a timer set several things at once, without their own commands.
    const scene = used.filter(({ parts }) => parts.on && random() < 0.1);
    for (let n = 0; n < 3; n++)
      plan(moment(), (at) => scene.forEach((lamp, k) => setLevel(lamp, at + k * 25, 200)));
    for (const [hour, target] of [
      [7, 0],
      [21, 255],
    ])
      plan(hour * HOUR, (at) => covers.forEach((cover) => at > cover.busyUntil && drive(cover, at, target)));

    for (const model of models) {
      const { actuator, parts, state, reported } = model;
      for (let time = random() * actuator.timer; actuator.timer && time < DAY; time += actuator.timer) {
        plan(time, (at) => {
          for (const [role, value] of at > model.busyUntil ? reported : [])
            send(at, actuator.sender, parts[role], value);
        });
      }
      for (let time = random() * HOUR; model.kind === 'thermostat' && time < DAY; time += 15 * MINUTE) {
        plan(time, (at) => {
          state.temperature += between(-0.2, 0.2) + (state.setpoint - state.temperature) / 20;
          send(at, model.button, parts.temperature, float(state.temperature));
          send(at + 300, actuator.sender, parts.valve, byte((state.setpoint - state.temperature) * 120 + 80));
        });
      }
    }
    for (const { time, act } of agenda.sort((a, b) => a.time - b.time)) act(time);
    events.push(...noise(chatty, seed * 1000 + day, day));
    yield* events.sort((a, b) => a.time - b.time);
    events = [];
  }
}

/** A day of random values at random times, each of the size of its address's type. */
export function noise(
  addresses: { address: string; dpt: string | null }[],
  seed: number,
  day = 0,
  most = 60,
) {
  const random = seededRandom(seed, 'noise');
  const below = (limit: number) => Math.floor(random() * limit);
  const values = {
    1: () => below(2),
    3: () => below(16),
    5: () => [below(256)],
    7: () => [below(30), below(256)],
    9: () => float(5 + random() * 25),
    14: () => [below(256), below(256), below(256), below(256)],
    20: () => [below(5)],
  };
  return addresses
    .flatMap(({ address, dpt }) => {
      const value = values[parseInt(dpt ?? '1', 10)];
      const sender = 0x3100 + below(40);
      const times = Array.from(
        { length: value ? 1 + below(most) : 0 },
        () => day * DAY + (6 + random() * 17) * HOUR,
      );
      return times.map((time) => write(time, sender, address, value()));
    })
    .sort((a, b) => +a.time - +b.time);
}
