// Kills gateway, broker and service in turn, amid commands from the page, MQTT, a shared tunnel and a script.
// Each step goes to a cover of its own, so the bus tells which command it was. `SEED=7` plays another order.
import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/connection/connect';
import { home, until } from '../service/support';
import { ask } from '../service/web/support';
import { startCli } from '../support/process';
import { seeded } from '../support/random';
import { freePort, startMosquitto } from './mosquitto';

const BURST = 16;
const NOTHING_SENT = ['GATEWAY_AWAY', 'BUS_DOWN', 'TOO_LATE', 'EXPIRED'];
const count = (length: number) => [...Array(length).keys()];

const LAMPS = count(4).map((n) => ({
  id: `lamp${n}`,
  kind: 'BinarySwitch',
  options: { ga: `1/0/${n}`, status_ga: `1/1/${n}` },
}));
const COVERS = count(120).map((n) => ({
  id: `cover${n}`,
  kind: 'Cover',
  options: { ga: `3/0/${n}`, step: `3/1/${n}` },
}));

const SCRIPT = `export default ({ building, connection, log }) => {
  connection.on('telegram', ({ destination, data }) => {
    if (destination === '7/0/0') building.device('cover' + data[0]).set({ step: 'up' }, { deadline: 5000 });
    if (destination === '7/0/1') building.device('lamp' + data[0]).toggle();
    if (destination === '7/0/2') log('lamps', building.ofKind('BinarySwitch').map(({ values }) => values.on).join());
  });
};`;

test(
  'nothing is sent twice or late, and all front ends end in the same state',
  { timeout: 240_000 },
  async (context) => {
    const random = seeded(process.env.SEED ?? 1);
    const house = await home([...LAMPS, ...COVERS], {
      actuators: LAMPS.map(({ kind, options }) => ({ kind, options })),
    });
    const { simulator } = house;
    const broker = await startMosquitto(context);
    const [web, metrics, ipPort] = [await freePort(), await freePort(), await freePort()];
    const settings = {
      gateway: house.gateway,
      building: 'building.yaml',
      data: 'data',
      mqtt: broker.url,
      web,
      metrics,
    };
    house.file(
      'knxwire.yaml',
      JSON.stringify({ ...settings, listen: `127.0.0.1:${ipPort}`, scripts: [house.file('s.mjs', SCRIPT)] }),
    );
    const page = `http://127.0.0.1:${web}/`;
    const health = async () => (await fetch(`http://127.0.0.1:${metrics}/health`)).json();
    const serve = () => startCli(['serve'], { cwd: house.folder });
    let service = serve();
    let mqtt, tunnel;
    const leave = () => Promise.all([mqtt?.endAsync(true), tunnel?.close()]);
    onTestFinished(leave);
    async function join() {
      await leave();
      await expect
        .poll(health, { timeout: 60_000 })
        .toEqual({ healthy: true, link: true, bus: true, broker: true });
      mqtt = (await connectAsync(broker.url, { reconnectPeriod: 0, queueQoSZero: false })).on(
        'error',
        () => {},
      );
      tunnel = await connect({
        ipAddr: '127.0.0.1',
        ipPort,
        protocol: 'tcp',
        loglevel: 'silent',
        drainTimeout: 0,
      });
    }

    // Each gives the outcome if it hears one.
    const sides = {
      page: (device, changes) =>
        ask(page, '/api/rooms/command', { device, changes, at: Date.now() }).then(
          ({ json }) => json.result ?? json.code,
          () => {},
        ),
      mqtt: (device, changes) =>
        void mqtt.publish(`knx/device/${device}/set`, JSON.stringify(changes), () => {}),
      tunnel: (_device, { step }, n) =>
        tunnel
          .write(`${step ? '3/1' : '1/0'}/${n}`, !step && random.chance(0.5), '1.001', {
            resend: false,
            deadline: 500,
          })
          .catch(({ code }) => code),
      script: (_device, { step }, n) => simulator.write(step ? '7/0/0' : '7/0/1', n, '5.010'),
    };
    const steps = [];
    function step(side: string, impossible = false) {
      const n = steps.length;
      steps.push({ side, impossible, outcome: sides[side](`cover${n}`, { step: 'up' }, n) });
    }
    const arrivals = (n: number) => house.writes().filter((write) => write.startsWith(`3/1/${n}=`)).length;

    const all = Object.keys(sides);
    const victims = {
      gateway: {
        cutsOff: all,
        kill: () => (simulator.setFaults({ noFreeTunnel: true }), simulator.reboot()),
        // It is noticed at the next telegram.
        gone: () =>
          until(
            async () => (
              await sides.page('lamp0', { toggle: true }),
              expect((await health()).link).toBe(false)
            ),
          ),
        revive: () => simulator.setFaults({}),
      },
      broker: { cutsOff: ['mqtt'], kill: () => broker.kill(), gone: () => {}, revive: () => broker.start() },
      service: {
        cutsOff: all,
        kill: () => (service.child.kill('SIGKILL'), service.exited),
        gone: () => {},
        // A real gateway frees the tunnel after two minutes.
        revive: () => (simulator.reboot(), (service = serve())),
      },
    };

    const order = Object.entries(victims)
      .map((victim) => [random.next(), ...victim])
      .sort(([a], [b]) => a - b);
    for (const [, name, victim] of order) {
      await join();
      const moment = random.int(4, BURST - 4);
      let killed;
      for (const turn of count(BURST)) {
        if (turn === moment) killed = victim.kill();
        step(random.pick(all));
        const lamp = random.int(0, LAMPS.length - 1);
        void sides[random.pick(all)](`lamp${lamp}`, { toggle: true }, lamp);
        await new Promise((next) => setTimeout(next, random.int(0, 10)));
      }
      await killed;
      await victim.gone();
      const { last, stop } = name === 'gateway' ? await broker.listen() : {};
      const overMqtt = steps.length + all.indexOf('mqtt');
      for (const side of all) step(side, victim.cutsOff.includes(side));
      if (last)
        await until(() =>
          expect(last(`knx/device/cover${overMqtt}/result`)).toMatchObject({ error: 'BUS_DOWN' }),
        );
      stop?.();
      await Promise.all(steps.map(({ outcome }) => outcome));
      // A wall switch is used meanwhile.
      simulator.write(`1/0/${random.int(0, LAMPS.length - 1)}`, random.chance(0.5), '1.001');
      await victim.revive();
    }

    await join();
    const last = all.map((side) => (step(side), steps.length - 1));
    await until(() => expect(last.map(arrivals)).toEqual([1, 1, 1, 1]));
    for (const [n, { side, impossible, outcome }] of steps.entries()) {
      const told = await outcome;
      const allowed = impossible || NOTHING_SENT.includes(told) ? [0] : told === 'confirmed' ? [1] : [0, 1];
      expect(allowed, `step ${n} from the ${side}, which was told ${told}`).toContain(arrivals(n));
    }

    await until(async () => {
      simulator.write('7/0/2', true, '1.001');
      const truth = LAMPS.map(({ options }) => simulator.get(options.status_ga));
      const [retained, { json }] = await Promise.all([broker.retained(), ask(page, '/api/rooms')]);
      expect({
        page: LAMPS.map(({ id }) => new Map(json.states).get(id).values.on),
        mqtt: LAMPS.map(({ id }) => retained[`knx/device/${id}`].on),
        script: JSON.parse(`[${service.output.stderr.match(/(?<=lamps ).*/g).at(-1)}]`),
      }).toEqual({ page: truth, mqtt: truth, script: truth });
    });
    for (const { options } of LAMPS)
      expect(await tunnel.readValue(options.status_ga, '1.001')).toBe(simulator.get(options.status_ga));
  },
);
