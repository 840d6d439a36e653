import { plural } from '../../common/text';
import { sleep } from '../../common/wait';
import type { Port } from '../../core/port';
import { BusLoad, sizeOnWire } from '../../frames/bus-load';
import type { GatewayInfo } from '../types';
import type { Pace } from './pace';
import type { Finding, Summary } from './report';

/** From here on, telegrams wait noticeably for the bus, and a burst has little room. */
const HIGH_LOAD = 40;

/** The load that others cause in the next `duration` milliseconds, or until the signal aborts. */
export async function measureLoad(
  port: Port,
  pace: Pace,
  duration: number,
  signal: AbortSignal,
): Promise<Summary['busLoad']> {
  // The measure counts whole seconds, and these begin with the listening.
  const start = performance.now();
  const load = new BusLoad(0);
  const stop = port.subscribeAll((arrival) => {
    if (!pace.isOurs(arrival))
      load.count(sizeOnWire(arrival.frame, arrival.secured), performance.now() - start);
  });
  const end = await sleep(duration, { signal }).then(
    () => duration,
    () => performance.now() - start,
  );
  stop();
  const percents = load.samples(undefined, end).map(({ percent }) => percent);
  if (percents.length === 0) return null;
  return { mean: Math.round(load.percent(undefined, end)), peak: Math.round(Math.max(...percents)) };
}

export function highLoad(load: Summary['busLoad']): Finding[] {
  if (!load || load.mean < HIGH_LOAD) return [];
  const problem = `was busy ${load.mean} % of the time, so commands wait and bursts may be lost.`;
  const advice =
    'Find the busiest addresses with "knxwire monitor", and let their devices send less often. With routing, this figure is the sum of all lines.';
  return [{ kind: 'busLoad', address: null, name: null, problem, advice }];
}

export function overflowNotes(gateway: GatewayInfo | undefined): string[] {
  return Object.entries({ bus: gateway?.overflowsToKnx, network: gateway?.overflowsToIp }).flatMap(
    ([side, count]) =>
      count
        ? `The gateway has dropped ${plural(count, 'telegram')} for the ${side} since it started, because its queue was full.`
        : [],
  );
}
