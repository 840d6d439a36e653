// The table of outcomes, from a controller of matter.js in another process. One node serves all its buildings.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { Control } from '../../src/building/control';
import { createLogger } from '../../src/common/log';
import { connect } from '../../src/connection/connect';
import { prepare } from '../../src/service/matter/part';
import { readStored } from '../../src/service/matter/stored';
import { startSimulator } from '../../src/simulator';
import { PLAN, SITUATIONS, testOutcomes } from '../support/outcomes';
import { inPrivateNetwork } from '../support/private-network';
import { ROOT, run } from '../support/process';
import { startControllers } from './matter/controllers';
import { DEVICES } from './matter/house';

const until = (condition) => vi.waitUntil(condition, { timeout: 100_000, interval: 20 });

inPrivateNetwork(__filename, () => {
  const data = mkdtempSync(join(tmpdir(), 'knxwire-'));
  const controllers = startControllers();
  const report = vi.fn();
  let context, part, thread;

  beforeAll(async () => {
    const simulator = await startSimulator({ house: false });
    const log = createLogger('silent');
    const connection = await connect({ ipAddr: simulator.host, ipPort: simulator.port, logger: log });
    const control = new Control(connection, { plan: PLAN });
    context = { control, data: { path: data }, log, report };
    process.once('worker', (worker) => (thread = worker));
    part = await prepare({ matter: true, data })(context);
    await controllers.pair('hub', (await until(() => part.details().code)).qr);
    return () => connection.close().then(() => simulator.close());
  }, 200_000);

  afterAll(async () => {
    controllers.close();
    await part.close();
    rmSync(data, { recursive: true });
  });

  test.each([
    [{}, /^cannot use UDP port 5540: another program has it/],
    [{ matterInterface: 'knx1' }, /^Matter needs IPv6 on the local network, and knx1 has no IPv6 address/],
    [{ matterInterface: 'wlan9' }, /'wlan9' is not up/],
  ])('a bridge with %j says why it cannot start', async (settings, problem) => {
    await run('ip', ['-6', 'address', 'flush', 'dev', 'knx1'], {
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
    });
    const report = vi.fn();
    const second = await prepare({ matter: true, data, ...settings })({ ...context, report });
    onTestFinished(() => void second.close());
    expect(await until(() => report.mock.lastCall)).toEqual([expect.stringMatching(problem)]);
  });

  test('without matter.js, it names the command that installs it', async () => {
    for (const folder of ['common', 'service/matter'])
      cpSync(join(ROOT, 'dist', folder), join(data, 'dist', folder), { recursive: true });
    const { NodeThread } = createRequire(__filename)(join(data, 'dist/service/matter/thread.js'));
    const thread = new NodeThread({ file: join(data, 'none.json') }, { notice() {} });
    onTestFinished(() => thread.stop(false));
    await expect(thread.run({ task: 'start' })).rejects.toMatchObject({
      code: 'MISSING_PACKAGE',
      message: expect.stringContaining('"npm install @matter/node@0.18.2 @matter/nodejs@0.18.2"'),
    });
  });

  test(
    'pairings of version 1 open, with their controller and their endpoints',
    { timeout: 200_000 },
    async () => {
      const [kept, path] = [join(ROOT, 'test/service/fixtures/data-1'), join(data, 'kept')];
      cpSync(kept, path, { recursive: true });
      const control = new Control(context.control.connection, { plan: { devices: DEVICES } as never });
      const settings = { matter: true, data: path, matterPort: 5541, matterGuarded: ['Lock', 'Garage'] };
      const old: any = await prepare(settings)({ ...context, control, data: { path }, report() {} });
      onTestFinished(() => old.close().then(() => control.close()));
      await until(() => old.details().online || old.details().problem);
      expect(old.details()).toMatchObject({ online: true, controllers: [{ index: 1, label: 'Home' }] });
      const [before, after] = await Promise.all(
        [kept, path].map((each) => readStored(join(each, 'matter.json'))),
      );
      expect(after.numbers).toMatchObject(before.numbers);
      const identity = ({ node }) => [
        node.fabrics.fabrics[0].keyPair,
        node['root.basicInformation'].uniqueId,
      ];
      expect(identity(after)).toEqual(identity(before));
    },
  );

  test(
    'after a crash the thread starts again, and its controller goes on',
    { timeout: 200_000 },
    async () => {
      const lamp = () => controllers.show('hub').then((all) => all['The lamp'].onOff.onOff);
      expect(await lamp()).toBe(false);
      report.mockClear();
      await thread.terminate();
      await until(() => report.mock.calls.length > 0);
      expect(part.details()).toMatchObject({ online: false, problem: 'the Matter node has stopped' });
      await context.control.connection.write('1/0/1', true, '1.001');
      await until(() => part.details().online);
      await until(lamp);
      expect([part.details().problem, report.mock.lastCall]).toEqual([undefined, [undefined]]);
      expect(await controllers.invoke('hub', 'The lamp', 'onOff.off')).toBe('Success');
    },
  );

  test('a device that Matter cannot hold is left out with a warning, and the others work', async () => {
    const kiln = {
      id: 'kiln',
      name: 'Kiln',
      kind: 'Thermostat',
      options: { setpoint: '5/0/1', maxSetpoint: 900 },
    };
    const plan = { devices: [kiln, ...PLAN.devices, { ...PLAN.devices[0], id: 'new', name: 'New' }] };
    const control = new Control(context.control.connection, { plan });
    onTestFinished(() => control.close());
    const warn = vi.spyOn(context.log, 'warn');
    await part.use(control);
    await until(() => warn.mock.calls.length > 0);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/kiln .* is left out: .*90000/)]]);
    expect(await until(async () => (await controllers.show('hub')).New)).toBeDefined();
    expect(await controllers.show('hub')).not.toHaveProperty('Kiln');
    expect(await controllers.invoke('hub', 'New', 'onOff.on')).toBe('Success');
  }, 200_000);

  // Matter has no group addresses, and no time in a command. A doubtful device is not offered.
  const skip = Object.entries<any>(SITUATIONS).flatMap(([name, { command }]) =>
    !['lamp', 'blind', 'awning'].includes(command.device) ? name : [],
  );

  testOutcomes(
    async ({ connection, plan, readOnly }) => {
      const control = new Control(connection, { plan, readOnly });
      onTestFinished(() => control.close());
      await part.use(control);
      return async ({ device, changes }: any) => {
        const invoke = (path, fields?) => controllers.invoke('hub', `The ${device}`, path, fields);
        if (changes.locked) return control.building.device(device).set(changes);
        if (control.building.device(device).values.locked) return invoke('windowCovering.downOrClose');
        // A stop without a stop address is a step.
        if (changes.step) return invoke('windowCovering.stopMotion');
        if (changes.position)
          return invoke('windowCovering.goToLiftPercentage', {
            liftPercent100thsValue: changes.position * 100,
          });
        return invoke(changes.toggle ? 'onOff.toggle' : 'onOff.on');
      };
    },
    {
      words: {
        confirmed: 'Success',
        unchanged: 'Success',
        READ_ONLY: 'UnsupportedAccess',
        LOCKED: 'InvalidInState',
        EXPIRED: 'Timeout',
        BUS_DOWN: 'Failure',
        NOT_CONFIRMED: 'Failure',
        NOT_STOPPED: 'Failure',
        DELIVERY_UNKNOWN: 'Failure',
      },
      skip: [
        ...(skip as never[]),
        'a command that comes late',
        // A stop goes ahead of the queue.
        'a step behind 6 s of telegrams',
        // No command of Matter is "on" and a level in one, and its decoder refuses a level out of range.
        'a command of which the bus takes half',
        'a value out of range',
      ],
    },
  );
});
