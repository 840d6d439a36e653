import { expect, onTestFinished, test, vi } from 'vitest';
import { Building } from '../../src/building';
import { Connection } from '../../src/connection';
import { BinarySwitch, Dimmer } from '../../src/devices/classes';
import { Datapoint } from '../../src/devices/datapoint';
import { startGateway } from '../../src/gateway';
import { Management } from '../../src/management';
import { startBridge } from '../../src/service/bridge-entry';
import { startSimulator } from '../../src/simulator';
import { recordingLogger } from '../support/logger';

function offline(options = {}) {
  const logger = recordingLogger();
  const connection = new Connection({ ipAddr: '127.0.0.1', manualConnect: true, logger, ...options });
  return { connection, warnings: () => logger.lines.filter((line) => line.startsWith('warn')) };
}

test.for([
  ['conected', 'connected'],
  ['disconnect', 'disconnected'],
  ['Error', 'error'],
  ['groupvalue_write', 'GroupValue_Write'],
  ['GroupValue_Wirte_1/2/3', 'GroupValue_Write_1/2/3'],
  ['evnt_1/2/3', 'event_1/2/3'],
])('a listener for %s is told of %s', ([typed, meant]) => {
  const { connection, warnings } = offline({ handlers: { [typed]: () => {} } });
  connection.once(typed, () => {});
  expect(warnings()).toEqual(Array(2).fill(`warn: there is no event '${typed}'; did you mean '${meant}'?`));
});

test('right names and the events of a program pass in silence', () => {
  const { connection, warnings } = offline();
  for (const name of [
    'connected',
    '*',
    'event_1/2/3',
    'GroupValue_Read',
    'Memory_Read_1.1.5',
    'handling',
    'sunset',
  ])
    connection.on(name, () => {});
  new Dimmer({ brightness: '1/2/3' }, connection).on('change', () => {}).on(Symbol(), () => {});
  expect(warnings()).toEqual([]);
});

test('so it is with datapoints, devices and buildings, and the listener is still added', () => {
  const { connection, warnings } = offline();
  const emitters = [
    new Datapoint({ ga: '1/2/3' }, connection).addListener('changed', () => {}),
    new BinarySwitch({ ga: '1/2/3' }, connection).on('changed', () => {}),
    new Dimmer({ brightness: '1/2/3' }, connection).once('changed', () => {}),
    new Building({ devices: [] }, connection).prependListener('changed', () => {}),
  ];
  expect(warnings()).toEqual(emitters.map(() => expect.stringContaining("did you mean 'change'?")));
  expect(emitters.map((emitter) => emitter.listenerCount('changed'))).toEqual([1, 1, 1, 1]);
});

test('so it is with a gateway, a bridge and a watch of devices', async () => {
  const { connection, warnings } = offline();
  const gateway = await startGateway({ upstream: connection, port: 0 });
  // The gateway's port is ours, and no broker.
  const bridge = await startBridge({ connection, mqtt: `mqtt://127.0.0.1:${gateway.port}` });
  const management = new Management(connection);
  onTestFinished(async () => {
    await Promise.all([bridge.close(), management.close(), gateway.close()]);
  });
  gateway.on('tunnelOpen', () => {}).on('warning', () => {});
  bridge.on('onlin', () => {}).on('warning', () => {});
  management.watch([]).on('changed', () => {});
  expect(warnings().map((line) => /did you mean '(\w+)'/.exec(line)?.[1])).toEqual([
    'tunnelOpened',
    'online',
    'change',
  ]);
});

test('a simulator says so on stderr', async () => {
  const simulator = await startSimulator({ port: 0, house: false });
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => (write.mockRestore(), simulator.close()));
  simulator.on('telegram', () => {}).once('telegramm', () => {});
  expect(write.mock.calls).toEqual([[expect.stringContaining("did you mean 'telegram'?")]]);
});
