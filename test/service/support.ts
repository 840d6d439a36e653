import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { startService } from '../../src/service';
import { recordingLogger } from '../support/logger';
import { scratch } from '../support/process';
import { simulated } from '../support/simulated';

export const until = <T>(check: () => T) => vi.waitFor(check, { timeout: 25_000, interval: 10 });

/** What the bus cannot tell again: a switch without a status, a timed blind, and a served value. */
export const DEVICES = [
  { id: 'lamp', kind: 'BinarySwitch', options: { ga: '1/0/1' } },
  { id: 'blind', kind: 'Cover', options: { ga: '3/0/1', stop: '3/1/1', travelTime: 200 } },
  { id: 'outside', kind: 'ExposedValue', options: { ga: '5/0/0', dpt: '9.001', value: 5 } },
];

/** One device a line, from the second line on. */
export const buildingText = (devices: object[]) =>
  `devices:\n${devices.map((device) => `  - ${JSON.stringify(device)}\n`).join('')}`;

/** A bus with one tunnel, a folder with a building file, and a way to start services on them. */
export async function home(devices: object[] = DEVICES, options = {}) {
  const twin = await simulated({ house: false, tunnels: 1, ...options });
  const folder = scratch();
  const file = (name: string, text: string) => (writeFileSync(join(folder, name), text), join(folder, name));
  const building = file('building.yaml', buildingText(devices));
  return {
    ...twin,
    folder,
    file,
    building,
    data: join(folder, 'data'),
    writes: () =>
      twin.bus
        .filter(({ service }) => service === 'GroupValue_Write')
        .map(({ destination, data }) => `${destination}=${data.toString('hex')}`),
    async serve(settings = {}) {
      const logger = recordingLogger();
      const service = await startService({
        gateway: twin.gateway,
        building,
        web: false,
        logger,
        ...settings,
      });
      onTestFinished(() => service.close());
      await until(() => expect(service.health.link).toBe(true));
      return Object.assign(service, { log: logger.lines });
    },
  };
}
