import type { AddressDirectory } from '../../frames/directory';
import type { Context } from '../context';
import { seededRandom } from '../random';
import type { Values } from '../values';
import { blind } from './blind';
import { room, weather } from './climate';
import type { Kit, Ticker } from './kit';
import { dimmer, light } from './lights';

export interface House {
  stop(): void;
}

const DEVICES: readonly (readonly [source: string, range: string, build: (kit: Kit) => void])[] = [
  ['1.1.1', 'Lights', (kit) => light(kit, 1, 'Living room light')],
  ['1.1.1', 'Lights', (kit) => light(kit, 2, 'Kitchen light')],
  ['1.1.2', 'Lights', dimmer],
  ['1.1.3', 'Heating', room],
  ['1.1.4', 'Blinds', blind],
  ['1.1.5', 'Weather', weather],
];

/** Puts the house's devices on the bus, save those that would use an address of the user's book. */
export function buildHouse(
  { speed, lively }: { speed: number; lively: boolean },
  values: Values,
  directory: AddressDirectory,
  context: Context,
): House {
  const random = seededRandom(context.faults.now.seed, 'house');
  const tickers: Ticker[] = [];
  let stopped = false;

  function ticker(): Ticker {
    let timer: NodeJS.Timeout | undefined;
    const made: Ticker = {
      get running() {
        return timer !== undefined;
      },
      start(interval, tick) {
        made.stop();
        if (stopped) return;
        timer = setInterval(() => {
          try {
            tick();
          } catch (error) {
            // A listener may close the simulator between two telegrams of one tick.
            if (!stopped) context.report(error);
          }
        }, interval / speed);
      },
      stop() {
        clearInterval(timer);
        timer = undefined;
      },
    };
    tickers.push(made);
    return made;
  }

  for (const [source, range, build] of DEVICES) {
    const added: { remove(): void }[] = [];
    const habits: Parameters<Kit['live']>[] = [];
    let displaced = false;
    build({
      ticker,
      add(address, name, dpt, options) {
        displaced ||= directory.get(address) !== undefined;
        const value = values.add({ ...options, address, name, dpt, source }, [range]);
        added.push(value);
        return value;
      },
      live: (...habit) => habits.push(habit),
    });
    if (displaced) for (const value of added) value.remove();
    else if (lively)
      for (const [interval, act] of habits)
        ticker().start(interval * (0.75 + random() / 2), () => act(random));
  }

  return {
    stop() {
      stopped = true;
      for (const each of tickers) each.stop();
    },
  };
}
