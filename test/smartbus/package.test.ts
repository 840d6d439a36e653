import { expect, test } from 'vitest';
import { run, runProgram, typecheck } from '../support/process';

test('require and import give the same class, and the two buses do not load each other', async () => {
  const [both, knx] = await Promise.all([
    runProgram(`import assert from 'node:assert';
      import { createRequire } from 'node:module';
      import Default, * as named from 'knxwire/smartbus';
      const require = createRequire(import.meta.url);
      const Bus = require('knxwire/smartbus');
      assert.deepStrictEqual({ ...named }, { ...Bus, default: Bus });
      assert(Default === Bus && Bus.Bus === Bus && Bus.name === 'Bus');
      console.log(Object.keys(named).join());
      console.log(Object.keys(require.cache).filter((file) => !/dist.(smartbus|common)/.test(file)));`),
    runProgram(`require('knxwire');
      console.log(Object.keys(require.cache).filter((file) => /dist.smartbus/.test(file)));`),
  ]);
  expect(both).toEqual({ status: 0, stdout: 'Bus,SmartBusError,default,simulate\n[]\n', stderr: '' });
  expect(knx).toEqual({ status: 0, stdout: '[]\n', stderr: '' });
});

const USE = `
  const bus: Bus = new Bus('hdl://127.0.0.1');
  const controller: Device = bus.controller('1.50');
  const log = (command: Command): string => String(command.data?.level);
  bus.on('command', log).on(0x0032, log).on(0xabcd, (command) => command.payload.length);
  bus.on(0x0032, (command) => command.data.level satisfies number);
  bus.device('1.20').on(0x1647, ({ data }) => data.dryContacts[0]!.status satisfies boolean);
  bus.on(0x193b, ({ data }) => data.setup.speed satisfies 'auto' | 'high' | 'medium' | 'low' | undefined);
  // @ts-expect-error
  bus.on(0x0032, (command) => command.data.brightness);
  (bus.off(0x0032, log) satisfies NodeJS.EventEmitter).removeAllListeners();
  controller.send({ target: bus.device('1.4'), command: 0x0031, data: { channel: 1, level: 5 } }, (error) => error?.message);
  controller.send({ target: '1.4', command: 0xabcd, payload: Buffer.alloc(1) });
  // @ts-expect-error
  controller.send({ target: '1.4', command: 0x0031, data: { channel: 1 } });
  // @ts-expect-error
  controller.send({ target: '1.4', command: 0x0031, data: { channel: 1, level: 5, tme: 1 } });
  // @ts-expect-error
  controller.send({ target: '1.4', command: 0x0004, data: {} });
  export async function read(): Promise<number | SmartBusError> {
    await (await simulate()).close();
    const reply = await controller.request({ target: '1.4', command: 0x1948, data: { channel: 1 }, match: ({ data }) => data.temperature > 0 });
    // @ts-expect-error
    reply.data.level;
    return reply.data.temperature || new SmartBusError('TIMEOUT', '');
  }
  const older = new Bus<'older'>({ gateway: '127.0.0.1', device: '1.50' });
  older.device(1, 4).on(0x0032, (data, target) => data.level + target.id);
  older.device(1, 4).channel(1).on('status', (data) => data.level).control(5, { time: 1 });
  older.send('1.4', 0x0031, { channel: 1, level: 5 }, () => {});
  older.sendAs('1.9', older.device(1, 4), 0x0033, () => {});`;

test('both entries carry the types', async () => {
  const names = '{ type Command, type Device, simulate, SmartBusError }';
  const result = await typecheck({
    'default.mts': `import Bus, ${names} from 'knxwire/smartbus';${USE}`,
    'named.cts': `import { Bus } from 'knxwire/smartbus'; import ${names} from 'knxwire/smartbus';${USE}`,
    'require.cts': `import Bus = require('knxwire/smartbus'); import ${names} from 'knxwire/smartbus';${USE}`,
  });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});

test('the opcode table of the manual is current', async () => {
  const result = await run(process.execPath, ['scripts/smartbus-opcodes.mjs', '--check']);
  expect(result).toEqual({ status: 0, stdout: '', stderr: '' });
});
