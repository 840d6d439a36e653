// Random commands, wall switches, quirks and outages against each kind of device, on a fake clock.
// SCHEDULES=20000 runs more; FIRST_SCHEDULE picks where.
import { afterEach, expect, test, vi } from 'vitest';
import { createDevice, DEVICE_KINDS } from '../../src/devices/kinds';
import { seeded } from '../support/random';
import { SUBJECTS } from './subjects';
import { fakeClock, outcome, pass, useWire, wire } from './wire';

useWire();

const COUNT = Number(process.env.SCHEDULES ?? 150);
const FIRST = Number(process.env.FIRST_SCHEDULE ?? 0);
/** The kinds that have most to get wrong come more often. */
const KINDS = [
  ...DEVICE_KINDS,
  ...Array(3).fill(['Dimmer', 'Cover', 'Thermostat']).flat(),
  'Door',
  'Door',
  'Light',
  'Cover',
  'Thermostat',
];
const DELIVERED = ['confirmed', undefined];

/** Plays one schedule, and returns what was done in which order. */
async function play(random, subject, world, device, actuator, story, latest) {
  const steps = [];
  const boot = subject.quirks.bootTime ?? 0;
  const trouble = { deafUntil: performance.now() + boot, blind: false };
  const deaf = () => performance.now() <= trouble.deafUntil + 50;
  const note = (...words) =>
    story.push(`${Math.round(performance.now() - story.start)} ${JSON.stringify(words)}`);

  function command() {
    const step = { ...subject.command(), pending: true, at: performance.now() };
    const deadline = random.chance(0.15) ? 1000 : undefined;
    // With `latest` it may replace a level that the lamp would otherwise have remembered.
    step.replacing = latest && steps.some(({ pending }) => pending);
    steps.push(step);
    note('set', step.changes, deadline);
    // An actuator that boots ignores a command that the bus has confirmed, and nobody can know.
    step.unsure = deaf();
    outcome(device.set(step.changes, { deadline })).then((result) => {
      note('gave', step.changes, result);
      Object.assign(step, { result, pending: false, unsure: step.unsure || deaf() });
    });
  }

  function wall() {
    if (subject.operate) return actuator.operate(subject.operate());
    if (!subject.wall) return;
    // If one of our commands still waits, either may come last.
    const step = { ...subject.wall(), wall: true, at: performance.now() };
    step.unsure = deaf() || steps.some(({ pending }) => pending);
    steps.push(step);
    note('wall', step.address, step.value);
    world.press(step.address, step.value);
  }

  function outage(length = random.int(0, 4000)) {
    note('outage', length);
    world.outage(length);
  }

  async function powerCut() {
    note('power cut');
    // What was on its way is lost, and what moved stands still.
    steps.push({ unsure: true, apply() {} });
    for (const step of steps) step.unsure ||= step.pending;
    trouble.deafUntil = Infinity;
    trouble.blind ||= boot > 0 || !world.gateway.link;
    world.power(false);
    await pass(random.int(100, 3000));
    world.power(true);
    trouble.deafUntil = performance.now() + boot;
  }

  const commands = subject.command ? Array(9).fill(command) : [];
  const actions = [
    ...commands,
    wall,
    wall,
    wall,
    () => (note('burst'), world.burst(random.pick([10, 60, 300]))),
    outage,
  ];
  await pass(random.chance(0.8) ? boot + 500 : 0);
  trouble.blind = false;
  // Most faults need commands that come while the reports of earlier ones are still on their way.
  const pauses = random.pick([
    [0, 0, 30, 250, 250, 1200, 4000, 15_000],
    [30, 250, 250, 600, 900],
  ]);
  for (let left = random.int(1, 10); left > 0; left--) {
    const before = steps.length;
    await (random.chance(0.02) ? powerCut : random.pick(actions))();
    if (deaf() && steps.length > before) trouble.blind = true;
    await pass(random.pick(pauses));
  }
  if (random.chance(0.3)) random.pick(actions.slice(-2))();
  await pass(140_000);
  return { steps, blind: trouble.blind };
}

/** An echo that comes right behind a newer command looks exactly like a wall switch that undoes it. */
function hasStaleEcho(telegrams) {
  const commands = telegrams.filter(
    ({ service, destination }) => service === 'GroupValue_Write' && /^[01]\/0\//.test(destination),
  );
  return commands.some(({ source, at }, i) => source === '1.1.101' && i > 0 && at - commands[i - 1].at < 80);
}

/** What the user may expect after these steps. */
function modelOf(steps, subject, telegrams, blind) {
  let model = {};
  let unheard = !subject.remembers && hasStaleEcho(telegrams);
  const presses = telegrams.filter(({ source }) => source === '1.1.200');
  for (const [index, step] of steps.entries()) {
    expect(step.pending ?? false, 'every command settles').toBe(false);
    const failed = !step.wall && !DELIVERED.includes(step.result);
    if (failed && step.changes) expect(step.result).toMatch(/^[A-Z_]+$/);
    if (step.wall) {
      const press = presses.find(({ at }) => at > step.at);
      unheard ||= !press?.heard;
      // A toggle that is given before the press has come off the wire cannot know of it.
      step.crossed = steps[index + 1]?.changes && press?.at >= steps[index + 1].at;
    }
    const uninformed =
      unheard || (subject.remembers && blind) || steps.slice(0, index).some((each) => each.crossed);
    if (failed || step.unsure || (step.relative && uninformed)) model = {};
    else step.apply(model);
    if (uninformed || (step.replacing && !model.on))
      Object.assign(model, { level: undefined, rgb: undefined });
  }
  return { model, unheard };
}

/** The state must be what the connection heard last on each status address, read by the simulator's own types. */
function checkState(device, actuator, { quirks, options }, telegrams) {
  for (const { name, addresses } of device.describe().parts) {
    const statuses = addresses.filter(({ role }) => role === 'status');
    const own =
      statuses.length === 1 &&
      [name, 'ga'].includes(statuses[0].option) &&
      !['estimated', 'moving'].includes(name);
    if (!own) continue;
    const [{ address, option }] = statuses;
    const last = telegrams.findLast(
      (each) => each.destination === address && each.heard && each.value !== undefined,
    );
    if (!quirks.missingStatus && !quirks.unreadable) {
      expect(device.values[name], `${name} is the actuator's`).toEqual(actuator.state[name]);
    } else if (
      last &&
      !['mode', 'shift'].includes(name) &&
      !(options.fanZeroIsAuto && name === 'fanSpeed') &&
      !(name === 'position' && device.values.estimated)
    ) {
      const inverted = (option === 'ga' ? options : options[option]).invert;
      const told = !inverted ? last.value : typeof last.value === 'number' ? 100 - last.value : !last.value;
      const lowest = last.dpt === '5.001' && last.data[0] === 1;
      const untold = name === 'brightness' && told === 0 && !lowest && device.values.on;
      expect(device.values[name], `${name} is the last report`).toEqual(untold ? null : lowest ? 1 : told);
    }
  }
}

async function run(seed) {
  const random = seeded(seed);
  // The jitter of reconnecting is part of the schedule.
  Math.random = seeded(`jitter ${seed}`).next;
  const kind = KINDS[seed % KINDS.length];
  const subject = SUBJECTS[kind](random);
  const options = { ...subject.options, latest: random.chance(0.5), autoread: random.pick([true, 'status']) };
  const world = await wire();
  const story = Object.assign([], { start: performance.now() });
  try {
    const actuator = world.add(kind, options, { quirks: subject.quirks });
    const device = createDevice(kind, options, world.conn);
    const { steps, blind } = await play(random, subject, world, device, actuator, story, options.latest);
    const { model, unheard } = modelOf(steps, subject, world.telegrams, blind);
    const checked = subject.check(
      model,
      actuator.state,
      device.values,
      blind || unheard,
      world.telegrams,
      steps.map(({ result }) => result),
    );
    if (kind !== 'ExposedValue') checkState(device, actuator, subject, world.telegrams);
    expect([world.problems, world.log.filter((line) => line.startsWith('error'))]).toEqual([[], []]);
    await world.close();
    expect(vi.getTimerCount(), 'timers after closing').toBe(0);
    return checked;
  } catch (error) {
    const bus = world.telegrams.filter(({ destination }) => !destination.startsWith('30/'));
    const lines = bus.map(({ at, ours, heard, service, destination, data }) =>
      [
        Math.round(at - story.start),
        ours ? '>' : heard ? '<' : 'x',
        service.slice(11),
        destination,
        data.toString('hex'),
      ].join(' '),
    );
    const told = [...story, ...lines].sort((a, b) => parseInt(a) - parseInt(b));
    error.message = [
      `schedule ${seed}, ${kind}: ${error.message}`,
      JSON.stringify([options, subject.quirks]),
      ...told,
    ].join('\n');
    vi.clearAllTimers();
    throw error;
  }
}

const realRandom = Math.random;
afterEach(() => {
  Math.random = realRandom;
  vi.useRealTimers();
});

test(
  `${COUNT} schedules leave actuator and state where they should be`,
  { timeout: 60_000 + COUNT * 300 },
  async () => {
    fakeClock();
    const failures = [];
    let checked = 0;
    for (let seed = FIRST; seed < FIRST + COUNT; seed++)
      await run(seed).then(
        (did) => (checked += Number(did)),
        (error) => failures.push(error),
      );
    if (process.env.SCHEDULES)
      console.log(
        `${checked} of ${COUNT} ended in a known place; failed:`,
        failures.map(({ message }) => message.split('\n')[0]),
      );
    if (failures.length > 0) throw new AggregateError(failures.slice(0, 4));
    // A model that gave up everywhere would pass anything.
    if (COUNT >= 100) expect(checked / COUNT).toBeGreaterThan(0.6);
  },
);
