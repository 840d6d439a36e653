import { onTestFinished, vi } from 'vitest';
import { Control } from '../../../src/building/control';
import { BridgedDevices } from '../../../src/service/matter/devices';
import { STATUS } from '../../../src/service/matter/messages';
import { opened, simulated } from '../../support/simulated';

export const both = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });

/** The building's side of the bridge on an empty bus, without matter.js. Requests go to the first endpoint. */
export async function bridged(devices: object[], choice = {}) {
  const { simulator, spec, bus } = await simulated({ house: false });
  const { connection } = await opened(spec);
  const control = new Control(connection, { plan: { devices } as never, listening: true });
  onTestFinished(() => control.close());
  const all = new BridgedDevices(
    control,
    { rooms: undefined, guarded: [], invertCovers: false, ...choice },
    () => {},
  );
  const ask = (write: boolean) => async (path: string, value?: unknown) => {
    const [cluster, name] = path.split('.');
    const status = await all.handle({ endpoint: all.plans()[0].id, cluster, name, write, value }, 0);
    const sent = bus
      .splice(0)
      .map(({ destination, data }) => `${destination} ${Buffer.from(data).toString('hex')}`);
    return status === 0 ? sent : [Object.keys(STATUS).find((key) => STATUS[key] === status), ...sent];
  };
  return {
    all,
    control,
    invoke: ask(false),
    write: ask(true),
    state: () => all.plans()[0].state,
    reachable: () => all.plans().map(({ state }) => state.BridgedDeviceBasicInformation.reachable),
    /** A device on the bus sends a value. */
    async hear(address: string, value: unknown, dpt: string) {
      const heard = vi.fn();
      connection.once('telegram', heard);
      simulator.write(address, value, dpt as never);
      await vi.waitUntil(() => heard.mock.calls.length, { interval: 1, timeout: 20_000 });
    },
  };
}

export const one = (kind: string, options: object, more = {}, choice = {}) =>
  bridged([{ id: 'it', name: 'It', kind, options, ...more }], choice);
