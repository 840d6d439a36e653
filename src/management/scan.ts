import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { onAbort, sleep } from '../common/wait';
import { encodeTpdu } from '../frames/tpci';
import { CONNECTION_TIMEOUT } from '../link/transport-connection';
import type { Client } from './client';
import { familyOf, formatMask } from './masks';
import { RemoteDevice } from './remote-device';
import type { FoundDevice, ScanProgress } from './types';

/** A frame that nobody acknowledges goes over twisted pair four times, in 75 ms. This leaves half the bus free. */
const SPACING = 150;
const HANG_UP_TIMEOUT = CONNECTION_TIMEOUT + 1100;

/** The addresses of a line such as `1.1`, or those of all couplers. */
export function addressesToScan(line: unknown): number[] {
  const every = Array.from({ length: 256 }, (_, index) => index);
  if (line === 'couplers') return every.slice(1).map((index) => index << 8);
  const [, area, number] = (typeof line === 'string' && /^(\d\d?)\.(\d\d?)$/.exec(line.trim())) || [];
  if (!(Number(area) < 16 && Number(number) < 16))
    throw new KnxError(
      'INVALID_ADDRESS',
      `invalid line ${show(line)}: expected area.line such as '1.1', each from 0 to 15, or 'couplers'`,
    );
  return every.map((device) => (Number(area) << 12) | (Number(number) << 8) | device).filter(Boolean);
}

function describe(client: Client, address: number, signal: AbortSignal): Promise<FoundDevice> {
  return RemoteDevice.use(client, address, signal, async (device) => {
    await device.exists();
    const { name, mask } = device;
    if (mask === undefined) return { address: name, mask: null, family: null };
    return { address: name, mask: formatMask(mask), family: familyOf(mask).family };
  });
}

/**
 * Finds the devices among `addresses`. Each gets one frame, T_Connect, and nothing more: a device hangs up when its
 * connection has been idle for six seconds, and so shows that it is there. These waits overlap. With `turn`, each frame also
 * waits for that.
 */
export async function scan(
  client: Client,
  addresses: readonly number[],
  outer: AbortSignal,
  report: (progress: ScanProgress) => void,
  turn?: () => Promise<void>,
): Promise<FoundDevice[]> {
  const others = addresses.filter((address) => address !== client.port.address);
  const stop = new AbortController();
  const { signal } = stop;
  // The first failure ends the scan, since a list with holes would pass for a complete one.
  const fail = (error: unknown): void => stop.abort(error);
  const forget = onAbort(outer, () => stop.abort());
  let done = 0;

  async function visit(address: number, sent: () => void): Promise<FoundDevice | undefined> {
    const connect = encodeTpdu({ kind: 'T_Connect' });
    const there = await client.inTurn(address, signal, () =>
      client.knock(address, connect, { timeout: HANG_UP_TIMEOUT, signal }, sent),
    );
    const found = there ? await describe(client, address, signal) : undefined;
    report({ done: ++done, total: others.length, ...(found && { found }) });
    return found;
  }

  const visits: Promise<FoundDevice | undefined | void>[] = [];
  for (const address of others) {
    await turn?.().catch(fail);
    if (signal.aborted || outer.aborted) break;
    const sent = new Promise<void>((resolve) =>
      visits.push(visit(address, resolve).catch(fail).finally(resolve)),
    );
    await Promise.all([sent, sleep(SPACING, { signal }).catch(fail)]);
  }
  const results = await Promise.all(visits);
  forget();
  outer.throwIfAborted();
  signal.throwIfAborted();
  return results.filter((found) => found !== undefined);
}
